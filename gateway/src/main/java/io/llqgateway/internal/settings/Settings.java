package io.llqgateway.internal.settings;

import java.util.ArrayList;
import java.util.List;

/** An immutable value for every option. Reading one is an array access, fit for any hot path. */
public final class Settings {
  private final Object[] values;
  private final List<List<String>> texts;

  private Settings(Object[] values, List<List<String>> texts) {
    this.values = values;
    this.texts = texts;
  }

  public static Settings defaults() {
    return new Settings(
        Options.all().stream().map(option -> option.parse(option.defaultTexts())).toArray(),
        Options.all().stream().map(Option::defaultTexts).toList());
  }

  @SuppressWarnings("unchecked") // Each slot is filled only by its own option's parser.
  public <T> T get(Option<T> option) {
    return (T) values[option.index()];
  }

  /** An option's value as the operator wrote it. */
  public List<String> texts(Option<?> option) {
    return texts.get(option.index());
  }

  /** These settings with one option set, from text as an operator would write it. */
  public Settings with(Option<?> option, String... texts) {
    return with(option, List.of(texts));
  }

  Settings with(Option<?> option, List<String> written) {
    return with(option, option.parse(written), written);
  }

  /** These settings with one option set to a value that has been read already. */
  public <T> Settings withValue(Option<T> option, T value) {
    return with(option, value, List.of(value.toString()));
  }

  private Settings with(Option<?> option, Object value, List<String> written) {
    Object[] changedValues = values.clone();
    changedValues[option.index()] = value;
    List<List<String>> changedTexts = new ArrayList<>(texts);
    changedTexts.set(option.index(), List.copyOf(written));
    return new Settings(changedValues, changedTexts);
  }

  /** Merges freshly loaded settings into these: only reloadable options take their new value. */
  public Reload reload(Settings loaded) {
    Settings merged = this;
    List<String> applied = new ArrayList<>();
    List<String> needRestart = new ArrayList<>();
    for (Option<?> option : Options.all()) {
      if (get(option).equals(loaded.get(option))) {
        continue;
      }
      if (option.isReloadable()) {
        merged = merged.with(option, loaded.texts(option));
        applied.add(option.name());
      } else {
        needRestart.add(option.name());
      }
    }
    return new Reload(merged, applied, needRestart);
  }

  /**
   * The outcome of a reload.
   *
   * @param applied the names of the options that took a new value
   * @param needRestart the names of the start-only options that differ, and kept their old value
   */
  public record Reload(Settings settings, List<String> applied, List<String> needRestart) {}
}

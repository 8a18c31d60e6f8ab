package io.llqgateway.internal.settings;

import java.util.List;

/** An immutable value for every option. Reading one is an array access, fit for any hot path. */
public final class Settings {
  private final Object[] values;

  private Settings(Object[] values) {
    this.values = values;
  }

  public static Settings defaults() {
    return new Settings(
        Options.all().stream().map(option -> option.parse(option.defaultTexts())).toArray());
  }

  @SuppressWarnings("unchecked") // Each slot is filled only by its own option's parser.
  public <T> T get(Option<T> option) {
    return (T) values[option.index()];
  }

  /** These settings with one option set, from text as an operator would write it. */
  public Settings with(Option<?> option, String... texts) {
    Object[] changed = values.clone();
    changed[option.index()] = option.parse(List.of(texts));
    return new Settings(changed);
  }
}

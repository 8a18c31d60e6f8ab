package io.llqgateway.internal.settings;

import java.util.List;
import java.util.function.Function;

/**
 * One setting: its name as a flag, a variable and a key, how its text is read, and its default.
 *
 * @param <T> the type of its value
 */
public final class Option<T> {
  private final int index;
  private final String name;
  private final String placeholder;
  private final boolean repeatable;
  private final boolean reloadable;
  private final List<String> defaultTexts;
  private final Function<List<String>, T> parser;
  private final String help;

  Option(
      int index,
      String name,
      String placeholder,
      boolean repeatable,
      boolean reloadable,
      List<String> defaultTexts,
      Function<List<String>, T> parser,
      String help) {
    this.index = index;
    this.name = name;
    this.placeholder = placeholder;
    this.repeatable = repeatable;
    this.reloadable = reloadable;
    this.defaultTexts = defaultTexts;
    this.parser = parser;
    this.help = help;
  }

  int index() {
    return index;
  }

  public String name() {
    return name;
  }

  public String placeholder() {
    return placeholder;
  }

  public boolean isRepeatable() {
    return repeatable;
  }

  /** Whether a new value takes effect without a restart. */
  public boolean isReloadable() {
    return reloadable;
  }

  public List<String> defaultTexts() {
    return defaultTexts;
  }

  public String help() {
    return help;
  }

  /** Throws {@link IllegalArgumentException} with the reason, if a text is not a value. */
  public T parse(List<String> texts) {
    return parser.apply(texts);
  }
}

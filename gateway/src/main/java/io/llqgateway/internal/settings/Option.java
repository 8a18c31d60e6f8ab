package io.llqgateway.internal.settings;

import java.util.List;
import java.util.function.Function;

/**
 * One setting: its name as a flag, a variable and a key, how its text is read, and its default.
 *
 * @param <T> the type of its value
 * @param index its place in {@link Options#all}
 * @param isReloadable whether a new value takes effect without a restart
 */
public record Option<T>(
    int index,
    String name,
    String placeholder,
    boolean isRepeatable,
    boolean isReloadable,
    List<String> defaultTexts,
    Function<List<String>, T> parser,
    String help) {
  /** Throws {@link IllegalArgumentException} with the reason, if a text is not a value. */
  public T parse(List<String> texts) {
    return parser.apply(texts);
  }
}

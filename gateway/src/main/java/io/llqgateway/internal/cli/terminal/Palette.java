package io.llqgateway.internal.cli.terminal;

import picocli.CommandLine.Help.Ansi;

/** Colours text, or leaves it as it is. */
public record Palette(boolean coloured) {
  /** Colours on a terminal only, and not if {@code NO_COLOR} is set. */
  public static Palette ofStandardOutput() {
    return new Palette(Ansi.AUTO.enabled() && !"dumb".equals(System.getenv("TERM")));
  }

  public String bold(String text) {
    return paint(1, text);
  }

  public String faint(String text) {
    return paint(2, text);
  }

  public String red(String text) {
    return paint(31, text);
  }

  public String green(String text) {
    return paint(32, text);
  }

  public String yellow(String text) {
    return paint(33, text);
  }

  private String paint(int code, String text) {
    return coloured ? "\033[" + code + "m" + text + "\033[0m" : text;
  }
}

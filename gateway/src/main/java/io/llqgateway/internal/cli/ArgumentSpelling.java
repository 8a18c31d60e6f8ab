package io.llqgateway.internal.cli;

import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Rewrites the habits of other programs' command lines. */
final class ArgumentSpelling {
  private ArgumentSpelling() {}

  /** Turns {@code help [COMMAND]} and {@code version} into their flags. */
  static String[] ofCommands(String[] args) {
    if (args.length > 0 && args[0].matches("-?help|-\\?")) {
      return args.length > 1 && !args[1].matches("help|version")
          ? new String[] {args[1], "--help"}
          : new String[] {"--help"};
    }
    return args.length == 1 && args[0].matches("-?version|-v") ? new String[] {"--version"} : args;
  }

  /**
   * Gives a second dash to long flags that have one, as in Go. Else {@code -config} would be {@code
   * -c onfig}.
   */
  static String[] ofFlags(String[] args, CommandSpec command) {
    String[] rewritten = args.clone();
    for (int i = 1; i < args.length && !args[i].equals("--"); i++) {
      String word = args[i].replaceFirst("^-conf(?==|$)", "-config");
      if (word.matches("(?s)-[a-z].*")
          && command.optionsMap().containsKey("-" + word.replaceFirst("(?s)=.*", ""))) {
        rewritten[i] = "-" + word;
      }
      OptionSpec option = command.optionsMap().get(rewritten[i]);
      if (option != null) {
        i += option.arity().min();
      }
    }
    return rewritten;
  }
}

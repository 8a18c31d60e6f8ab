package io.llqgateway.internal.cli;

import io.llqgateway.internal.admin.logging.Journal;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.SettingsException;
import io.llqgateway.internal.settings.SpellingSuggestion;
import java.io.UncheckedIOException;
import java.util.Objects;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import picocli.CommandLine;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.UnmatchedArgumentException;

/** Turns what a command throws into a line on standard error and an exit status. */
final class ExitCodes {
  private ExitCodes() {}

  static int badUsage(ParameterException fault, String[] args) {
    CommandLine command = fault.getCommandLine();
    String message = String.valueOf(fault.getMessage());
    if (fault instanceof UnmatchedArgumentException unmatched
        && !unmatched.getUnmatched().isEmpty()) {
      message = unknown(command, unmatched.getUnmatched().get(0));
    } else if (fault.getCause() instanceof IllegalArgumentException reason
        && fault.getArgSpec() != null) {
      String name =
          fault.getArgSpec() instanceof CommandLine.Model.OptionSpec option
              ? option.longestName()
              : fault.getArgSpec().paramLabel();
      message = name + ": " + reason.getMessage();
    }
    print(command, message);
    return ExitCode.USAGE;
  }

  private static String unknown(CommandLine command, String word) {
    String name = word.replaceFirst("=.*", "");
    String message;
    String hint = "";
    if (word.startsWith("-")
        && command.getParent() == null
        && (name.equals("-c")
            || name.equals("--config")
            || Options.all().stream().map(SettingsHelp::flag).anyMatch(name::equals))) {
      return "the command comes first, as in '" + Main.NAME + " serve " + name + " ...'";
    } else if (word.startsWith("-")) {
      message = "unknown option '" + name + "'";
      hint = SpellingSuggestion.hint(name, command.getCommandSpec().optionsMap().keySet());
    } else if (command.getParent() == null) {
      message = "unknown command '" + word + "'";
      hint = SpellingSuggestion.hint(word, Main.commandNames());
    } else {
      message = "unexpected argument '" + word + "'";
    }
    return message
        + (hint.isEmpty()
            ? "; see '" + command.getCommandSpec().qualifiedName() + " --help'"
            : hint);
  }

  static int failed(Exception thrown, CommandLine command, ParseResult parsed) {
    Throwable fault = thrown;
    while (isWrapper(fault) && fault.getCause() != null) {
      fault = fault.getCause();
    }
    if (fault instanceof SettingsException settings) {
      settings.problems().forEach(problem -> print(command, problem));
      return ExitCode.USAGE;
    }
    boolean isChecked = fault instanceof Exception && !(fault instanceof RuntimeException);
    if (isChecked || fault instanceof CommandFailure || fault instanceof UncheckedIOException) {
      print(command, Objects.requireNonNullElse(fault.getMessage(), fault.toString()));
    } else {
      print(command, "internal error; please report it with this trace");
      fault.printStackTrace(command.getErr());
    }
    return ExitCode.SOFTWARE;
  }

  private static boolean isWrapper(Throwable fault) {
    return fault instanceof CompletionException || fault instanceof ExecutionException;
  }

  private static void print(CommandLine command, String message) {
    command.getErr().println(Journal.errorPrefix() + Main.NAME + ": " + Presentation.safe(message));
  }
}

package io.llqgateway.internal.cli;

import io.llqgateway.client.LiveDns;
import io.llqgateway.internal.cli.terminal.Palette;
import java.io.IOException;
import java.time.Clock;
import java.time.Duration;
import java.time.ZoneId;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Follows a set with the public client, until a signal comes or the output is closed. */
abstract class FollowCommand extends Subcommand {
  @Mixin private final ServerFlags server = new ServerFlags();

  @Option(names = "--json", description = "Print one JSON object for each change.")
  private boolean json;

  @Option(
      names = "--exec",
      paramLabel = "CMD",
      description =
          "Run CMD through the shell with the whole set as JSON on standard input: once at first, then after each change.")
  private @Nullable String exec;

  @Option(
      names = "--exec-timeout",
      paramLabel = "D",
      description = "How long CMD may run before it is ended and tried again. Default: 1m")
  private Duration execTimeout = Duration.ofMinutes(1);

  /**
   * Runs until the end, and returns the exit status.
   *
   * @param subject what is followed, for the notes
   * @param start subscribes, and passes what it receives to the printer
   */
  final <T> int follow(
      String subject, ItemFormat<T> format, BiConsumer<LiveDns, ChangePrinter<T>> start)
      throws IOException {
    if (exec != null && exec.isBlank()) {
      throw badUsage("--exec needs a command, such as 'cat > current.json'");
    }
    if (execTimeout.isZero()) {
      throw badUsage("--exec-timeout must be longer than 0, such as 10m");
    }
    FollowStatus status =
        new FollowStatus(spec.name(), subject + server.place(), format.plural(), err());
    try (ExecHook<T> hook =
            exec == null ? null : new ExecHook<>(exec, execTimeout, format, status::note);
        LiveDns client = server.open(spec.commandLine().getParseResult())) {
      Signals.onStop(status::stop);
      if (hook != null) {
        // Otherwise a closed terminal would end this process and leave the command running.
        Signals.on("HUP", status::stop);
      }
      ChangeFormat<T> lines =
          json ? ChangeFormat.json(format) : ChangeFormat.text(format, Palette.ofStandardOutput());
      start.accept(
          client,
          new ChangePrinter<>(
              status,
              lines,
              Clock.system(ZoneId.systemDefault()),
              out(),
              hook == null ? set -> {} : hook::post));
      status.awaitEnd();
    } catch (IllegalArgumentException e) {
      throw badUsage(String.valueOf(e.getMessage()));
    }
    return CommandLine.ExitCode.OK;
  }
}

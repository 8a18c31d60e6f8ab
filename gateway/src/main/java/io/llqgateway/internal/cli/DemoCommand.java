package io.llqgateway.internal.cli;

import io.llqgateway.internal.cli.demo.Demo;
import io.llqgateway.internal.cli.terminal.Palette;
import io.llqgateway.internal.runtime.StartException;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** Runs the demonstration until its time is up, or SIGTERM or Ctrl-C. */
@Command(
    name = "demo",
    description =
        "Run an LLQ server with changing printers, the gateway and a few clients, on loopback.")
final class DemoCommand implements Callable<Integer> {
  @Option(
      names = "--duration",
      paramLabel = "D",
      description = "Stop after this long, such as 30s. Default: run until Ctrl-C")
  private @Nullable Duration duration;

  @SuppressWarnings("NullAway.Init") // Picocli sets it.
  @Spec
  private CommandSpec spec;

  @Override
  public Integer call() throws StartException, InterruptedException, TimeoutException {
    Demo demo = new Demo(spec.commandLine().getOut(), Palette.ofStandardOutput());
    Signals.onStop(demo::stop);
    demo.run(duration);
    return ExitCode.OK;
  }
}

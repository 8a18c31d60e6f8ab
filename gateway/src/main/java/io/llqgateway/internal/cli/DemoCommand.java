package io.llqgateway.internal.cli;

import io.llqgateway.internal.cli.demo.Demo;
import io.llqgateway.internal.cli.terminal.Palette;
import io.llqgateway.internal.runtime.StartException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Option;

/** Runs the demonstration until its time is up, or SIGTERM or Ctrl-C. */
@Command(
    name = "demo",
    description =
        "Run an LLQ server with changing printers, the gateway and a few clients, on loopback.")
final class DemoCommand extends Subcommand {
  @Option(
      names = "--duration",
      paramLabel = "D",
      description = "Stop after this long, such as 30s. Default: run until Ctrl-C")
  private @Nullable Duration duration;

  @Override
  public Integer call() throws StartException, InterruptedException, TimeoutException {
    Demo demo = new Demo(out(), Palette.ofStandardOutput());
    Signals.onStop(demo::stop);
    demo.run(duration);
    return ExitCode.OK;
  }
}

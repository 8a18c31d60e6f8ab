package io.llqgateway.internal.cli;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Runs the user's command line with {@code /bin/sh}. What it prints goes to our standard error, so
 * that standard output holds only changes.
 */
final class ShellCommand implements AutoCloseable {
  /** The time between SIGTERM and SIGKILL. */
  private static final Duration GRACE = Duration.ofSeconds(2);

  private static final long POLL_MILLIS = 20;

  private final List<String> words;
  private final Duration timeout;

  private final ExecutorService runs =
      Executors.newSingleThreadExecutor(task -> daemon(task, "llq-exec-run"));

  ShellCommand(String command, Duration timeout) {
    this.words = List.of("/bin/sh", "-c", "exec >&2; " + inAscii(command));
    this.timeout = timeout;
  }

  /** In the C locale the JVM would pass other characters on as question marks. */
  private static String inAscii(String command) {
    if (StandardCharsets.US_ASCII.newEncoder().canEncode(command)) {
      return command;
    }
    StringBuilder octal = new StringBuilder();
    for (byte octet : command.getBytes(StandardCharsets.UTF_8)) {
      octal.append("\\%03o".formatted(octet & 0xff));
    }
    return "eval \"$(printf '" + octal + "')\"";
  }

  /**
   * Returns at once. Unless this is closed first, {@code ended} gets how the run failed, if it did.
   */
  void start(String input, Consumer<Optional<String>> ended) {
    runs.execute(
        () -> {
          try {
            ended.accept(run(input));
          } catch (InterruptedException closed) {
            Thread.currentThread().interrupt();
          }
        });
  }

  private Optional<String> run(String input) throws InterruptedException {
    Process process;
    try {
      process =
          new ProcessBuilder(words)
              .redirectOutput(ProcessBuilder.Redirect.DISCARD)
              .redirectError(ProcessBuilder.Redirect.INHERIT)
              .start();
    } catch (IOException e) {
      return Optional.of("could not be started (" + e.getMessage() + ")");
    }
    try {
      // A write blocks once the pipe is full, for as long as the command does not read.
      daemon(() -> feed(process, input), "llq-exec-input").start();
      if (!process.waitFor(timeout.toMillis(), TimeUnit.MILLISECONDS)) {
        return Optional.of("was ended after the --exec-timeout of " + timeout.toMillis() + " ms");
      }
      int status = process.exitValue();
      return status == 0 ? Optional.empty() : Optional.of("exited with " + status);
    } finally {
      if (process.isAlive()) {
        end(process.toHandle());
      }
    }
  }

  private static void feed(Process process, String input) {
    try (OutputStream pipe = process.getOutputStream()) {
      pipe.write(input.getBytes(StandardCharsets.UTF_8));
    } catch (IOException expected) {
      // The command need not read its input. Its exit status alone counts.
    }
  }

  /** Ends the shell and all that it has started. An interrupt does not cut this short. */
  private static void end(ProcessHandle shell) {
    List<ProcessHandle> tree = withDescendants(shell).toList();
    tree.forEach(ProcessHandle::destroy);
    boolean interrupted = awaitEnd(tree);
    tree =
        tree.stream()
            .filter(ProcessHandle::isAlive)
            .flatMap(ShellCommand::withDescendants)
            .toList();
    tree.forEach(ProcessHandle::destroyForcibly);
    if (awaitEnd(tree) || interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  /** Waits for at most {@link #GRACE}, and returns whether the thread was interrupted. */
  private static boolean awaitEnd(List<ProcessHandle> processes) {
    boolean interrupted = false;
    long start = System.nanoTime();
    while (processes.stream().anyMatch(ProcessHandle::isAlive)
        && System.nanoTime() - start < GRACE.toNanos()) {
      try {
        Thread.sleep(POLL_MILLIS);
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    return interrupted;
  }

  private static Stream<ProcessHandle> withDescendants(ProcessHandle process) {
    return Stream.concat(Stream.of(process), process.descendants());
  }

  private static Thread daemon(Runnable task, String name) {
    Thread thread = new Thread(task, name);
    thread.setDaemon(true);
    return thread;
  }

  /** Ends the run that is under way, and waits for that. */
  @Override
  public void close() {
    runs.shutdownNow();
    try {
      runs.awaitTermination(GRACE.multipliedBy(3).toMillis(), TimeUnit.MILLISECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}

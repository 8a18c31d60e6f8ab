package io.llqgateway.it.client;

import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.GatewayProcess;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A command of the jar that goes on running, in the C locale, with its output read from pipes. */
final class Running implements AutoCloseable {
  final List<String> out = new CopyOnWriteArrayList<>();
  final List<String> err = new CopyOnWriteArrayList<>();
  private final Process process;
  private final List<Thread> readers;

  /** Standard output is closed after so many lines, as {@code head} would close it. */
  Running(long maxLines, String... arguments) throws IOException {
    this(maxLines, Stream.concat(GatewayProcess.java().stream(), Stream.of(arguments)).toList());
  }

  /** Another program than the jar. */
  Running(List<String> words) throws IOException {
    this(Long.MAX_VALUE, words);
  }

  private Running(long maxLines, List<String> words) throws IOException {
    // A shell passes the arguments on as UTF-8, whatever this JVM's locale is.
    String script =
        words.stream()
            .map(word -> "'" + word.replace("'", "'\\''") + "'")
            .collect(Collectors.joining(" ", "exec ", "\n"));
    ProcessBuilder builder = new ProcessBuilder("sh");
    builder.environment().put("LC_ALL", "C");
    process = builder.start();
    try (var input = process.outputWriter(StandardCharsets.UTF_8)) {
      input.write(script);
    }
    readers =
        List.of(
            read(process.inputReader(StandardCharsets.UTF_8), maxLines, out),
            read(process.errorReader(StandardCharsets.UTF_8), Long.MAX_VALUE, err));
  }

  Running(String... arguments) throws IOException {
    this(Long.MAX_VALUE, arguments);
  }

  private static Thread read(BufferedReader pipe, long maxLines, List<String> lines) {
    Thread reader =
        new Thread(
            () -> {
              try (pipe) {
                pipe.lines().limit(maxLines).forEach(lines::add);
              } catch (IOException e) {
                throw new UncheckedIOException(e);
              }
            });
    reader.start();
    return reader;
  }

  /** Returns the first line, on either stream, that holds the text. */
  String await(String text) {
    Supplier<Optional<String>> line =
        () ->
            Stream.concat(out.stream(), err.stream())
                .filter(each -> each.contains(text))
                .findFirst();
    Await.until(text, Duration.ofMinutes(2), () -> line.get().isPresent() || hasEnded());
    return line.get().orElseThrow(() -> new AssertionError("no '" + text + "' in " + out + err));
  }

  int exitStatus() {
    Await.until("the command to end", Duration.ofMinutes(2), this::hasEnded);
    return process.exitValue();
  }

  int terminate() {
    process.toHandle().destroy();
    return exitStatus();
  }

  private boolean hasEnded() {
    return !process.isAlive() && readers.stream().noneMatch(Thread::isAlive);
  }

  @Override
  public void close() {
    process.destroyForcibly();
  }
}

package io.llqgateway.it.peers;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/**
 * A program that has run to its end.
 *
 * @param output standard output and standard error together
 */
public record Command(List<String> words, int status, String output) {
  private static final Duration LIMIT = Duration.ofSeconds(30);

  public static Command run(String... words) {
    return run(LIMIT, "", List.of(words));
  }

  public static Command feed(String input, String... words) {
    return run(LIMIT, input, List.of(words));
  }

  /** Fails, and ends the program, if it outlasts the limit. */
  public static Command run(Duration limit, String input, List<String> words) {
    try (Scratch scratch = new Scratch()) {
      Process process =
          builder(words)
              .redirectInput(scratch.write("in", input).toFile())
              .redirectOutput(scratch.resolve("out").toFile())
              .start();
      try {
        Await.until(words + " to end", limit, () -> !process.isAlive());
      } finally {
        process.destroyForcibly();
      }
      return new Command(words, process.exitValue(), scratch.read("out"));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Asks 127.0.0.1 at the port, and returns what dig prints. */
  public static String dig(int port, String... arguments) {
    List<String> words = new ArrayList<>(List.of("dig", "-r", "@127.0.0.1", "-p", "" + port));
    words.addAll(List.of(arguments));
    return run(LIMIT, "", words).succeeded();
  }

  /** The output, if the exit status was 0. */
  public String succeeded() {
    if (status != 0) {
      throw new AssertionError(words + " ended with " + status + ":\n" + output);
    }
    return output;
  }

  // Debian keeps servers in /usr/sbin, which is not on an ordinary user's PATH.
  static ProcessBuilder builder(List<String> words) {
    List<String> line = new ArrayList<>(words);
    Path inSbin = Path.of("/usr/sbin").resolve(line.get(0));
    if (Files.isExecutable(inSbin)) {
      line.set(0, inSbin.toString());
    }
    return new ProcessBuilder(line).redirectErrorStream(true);
  }
}

package io.llqgateway.it.peers;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.stream.Stream;

/** A temporary directory that is deleted on closing. */
public final class Scratch implements AutoCloseable {
  private interface FileWork<T> {
    T run() throws IOException;
  }

  private final Path directory = unchecked(() -> Files.createTempDirectory("llq-peer"));

  public Path resolve(String name) {
    return directory.resolve(name);
  }

  public Path write(String name, String text) {
    return unchecked(() -> Files.writeString(resolve(name), text));
  }

  String read(String name) {
    return new String(unchecked(() -> Files.readAllBytes(resolve(name))), StandardCharsets.UTF_8);
  }

  @Override
  public void close() {
    try (Stream<Path> paths = Files.walk(directory)) {
      for (Path path : paths.sorted(Comparator.reverseOrder()).toList()) {
        Files.delete(path);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static <T> T unchecked(FileWork<T> work) {
    try {
      return work.run();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}

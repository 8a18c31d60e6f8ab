package io.llqgateway.internal.settings;

import io.llqgateway.internal.io.TextDecoding;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/** Reads a small text file in UTF-8, UTF-16 or UTF-32, with any kind of line end. */
final class TextFile {
  private static final int MAX_BYTES = 2 << 20;

  private TextFile() {}

  /** Why the file cannot be read, if it cannot. */
  static Optional<String> whyUnreadable(Path file) {
    if (Files.isDirectory(file)) {
      return Optional.of("is a directory, not a file");
    }
    if (Files.notExists(file)) {
      return Optional.of("does not exist");
    }
    return Files.isReadable(file) ? Optional.empty() : Optional.of("may not be read by this user");
  }

  /** The text with LF line ends. Bytes that cannot be decoded become U+FFFD. */
  static String read(Path file) throws IOException {
    Optional<String> whyUnreadable = whyUnreadable(file);
    if (whyUnreadable.isPresent()) {
      throw new IOException(whyUnreadable.get());
    }
    try (InputStream in = Files.newInputStream(file)) {
      byte[] bytes = in.readNBytes(MAX_BYTES + 1);
      if (bytes.length > MAX_BYTES) {
        throw new IOException("is larger than 2 MB");
      }
      return TextDecoding.decode(bytes);
    }
  }
}

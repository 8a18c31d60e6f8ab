package io.llqgateway.internal.io;

import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;

/** Decodes a text file in UTF-8, UTF-16 or UTF-32, with any kind of line end. */
public final class TextDecoding {
  private TextDecoding() {}

  /** The text with LF line ends. Bytes that cannot be decoded become U+FFFD. */
  public static String decode(byte[] bytes) {
    return new String(bytes, encoding(bytes))
        .replaceAll("\\r*\\n|\\r", "\n")
        .replaceAll("[\\x{feff}\\x{200b}]|\\x1a\\s*\\z", "");
  }

  /** By the byte-order mark, or else by the zeros of the first character (YAML 1.2 §5.2). */
  private static Charset encoding(byte[] bytes) {
    String start = HexFormat.of().formatHex(bytes, 0, Math.min(4, bytes.length));
    if (start.matches("0000(feff|00..)")) {
      return Charset.forName("UTF-32BE");
    }
    if (start.matches("(fffe|..00)0000")) {
      return Charset.forName("UTF-32LE");
    }
    if (start.matches("(feff|00..).*")) {
      return StandardCharsets.UTF_16BE;
    }
    return start.matches("(fffe|..00).*") ? StandardCharsets.UTF_16LE : StandardCharsets.UTF_8;
  }
}

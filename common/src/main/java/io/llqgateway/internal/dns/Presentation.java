package io.llqgateway.internal.dns;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.xbill.DNS.Address;

/**
 * Names and strings as text. DNS-SD labels are UTF-8 (RFC 6763 §4.1.3), which dnsjava neither reads
 * nor prints. Whatever could steer a terminal or forge a log line is escaped as {@code \DDD}.
 */
public final class Presentation {
  private Presentation() {}

  /** Makes other people's text safe for one line of a log or a terminal. */
  public static String safe(String text) {
    StringBuilder out = new StringBuilder(text.length());
    text.codePoints().forEach(point -> appendSafely(out, point));
    return out.toString();
  }

  /** An address of 4 or 16 bytes. IPv6 takes its one canonical form (RFC 5952 §4, §5). */
  public static String address(byte[] bytes) {
    if (bytes.length == 4) {
      return Address.toDottedQuad(bytes);
    }
    if (Bytes.i64(bytes, 0) == 0 && Bytes.i32(bytes, 8) == 0xffff) {
      return "::ffff:" + address(Arrays.copyOfRange(bytes, 12, 16));
    }
    List<String> groups = new ArrayList<>();
    int longest = 0;
    int end = 0;
    int zeros = 0;
    for (int at = 0; at < bytes.length; at += 2) {
      int group = Bytes.u16(bytes, at);
      groups.add(Integer.toHexString(group));
      zeros = group == 0 ? zeros + 1 : 0;
      if (zeros > longest) {
        longest = zeros;
        end = groups.size();
      }
    }
    return longest < 2
        ? String.join(":", groups)
        : String.join(":", groups.subList(0, end - longest))
            + "::"
            + String.join(":", groups.subList(end, groups.size()));
  }

  static String name(byte[] wire) {
    if (wire.length == 1) {
      return ".";
    }
    StringBuilder out = new StringBuilder(wire.length);
    for (int at = 0; wire[at] != 0; at += wire[at] + 1) {
      appendText(out, wire, at + 1, wire[at], '.');
      out.append('.');
    }
    return out.toString();
  }

  /** A character-string, in quotes. */
  public static String quoted(byte[] bytes) {
    StringBuilder out = new StringBuilder("\"");
    appendText(out, bytes, 0, bytes.length, '"');
    return out.append('"').toString();
  }

  private static void appendText(
      StringBuilder out, byte[] bytes, int offset, int length, char delimiter) {
    CharBuffer text;
    boolean utf8 = true;
    try {
      text = StandardCharsets.UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes, offset, length));
    } catch (CharacterCodingException e) {
      text = StandardCharsets.ISO_8859_1.decode(ByteBuffer.wrap(bytes, offset, length));
      utf8 = false;
    }
    for (int point : text.codePoints().toArray()) {
      if (point == delimiter || point == '\\') {
        out.append('\\').append((char) point);
      } else if (point > 0x7f && !utf8) {
        appendEscape(out, point);
      } else {
        appendSafely(out, point);
      }
    }
  }

  private static void appendSafely(StringBuilder out, int point) {
    switch (Character.getType(point)) {
      case Character.CONTROL,
          Character.FORMAT,
          Character.LINE_SEPARATOR,
          Character.PARAGRAPH_SEPARATOR,
          Character.PRIVATE_USE,
          Character.SURROGATE,
          Character.UNASSIGNED -> {
        for (byte octet : Character.toString(point).getBytes(StandardCharsets.UTF_8)) {
          appendEscape(out, octet & 0xff);
        }
      }
      default -> out.appendCodePoint(point);
    }
  }

  private static void appendEscape(StringBuilder out, int octet) {
    out.append('\\').append(octet / 100).append(octet / 10 % 10).append(octet % 10);
  }

  static byte[] parseName(String text) {
    if (text.equals(".")) {
      return new byte[] {0};
    }
    byte[] typed = text.getBytes(StandardCharsets.UTF_8);
    ByteArrayOutputStream name = new ByteArrayOutputStream();
    int at = 0;
    do {
      ByteArrayOutputStream label = new ByteArrayOutputStream();
      while (at < typed.length && typed[at] != '.') {
        if (typed[at] == '\\') {
          at = unescape(text, typed, at + 1, label);
        } else {
          label.write(typed[at++]);
        }
      }
      if (label.size() == 0 || label.size() > DnsName.MAX_LABEL) {
        throw notAName(
            text, label.size() == 0 ? "an empty label" : "a label of more than 63 bytes");
      }
      name.write(label.size());
      name.writeBytes(label.toByteArray());
    } while (++at < typed.length);
    name.write(0);
    if (name.size() > DnsName.MAX_LENGTH) {
      throw notAName(text, "more than 255 bytes");
    }
    return name.toByteArray();
  }

  /** Appends the octet that the escape at {@code at} stands for, and returns where it ends. */
  private static int unescape(String text, byte[] typed, int at, ByteArrayOutputStream label) {
    int digits = 0;
    int value = 0;
    while (digits < 3 && at + digits < typed.length && Character.isDigit(typed[at + digits])) {
      value = value * 10 + typed[at + digits++] - '0';
    }
    if (digits == 0 && at < typed.length) {
      label.write(typed[at]);
      return at + 1;
    }
    if (digits < 3 || value > 0xff) {
      throw notAName(text, "a backslash without a character or 000 to 255 after it");
    }
    label.write(value);
    return at + digits;
  }

  private static IllegalArgumentException notAName(String text, String fault) {
    return new IllegalArgumentException("'" + safe(text) + "' is not a DNS name: it has " + fault);
  }
}

package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.IpLiterals;
import java.math.BigInteger;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Rewrites the entries of an access list as {@code ADDRESS/LENGTH}. */
final class NetworkSpelling {
  private static final Pattern IPV4_RANGE = Pattern.compile("([0-9]+(?:\\.[0-9]+){0,3})/([0-9.]+)");
  private static final Pattern STARRED =
      Pattern.compile("([0-9]+(?:\\.[0-9]+){0,2})(?:\\.\\*){1,3}");
  private static final Pattern FIRST_TO_LAST = Pattern.compile("([0-9a-fA-F:.]+)-([0-9a-fA-F:.]+)");

  private NetworkSpelling() {}

  /**
   * Makes one word of each entry, so that a list can be split at spaces. Unbound's action {@code
   * allow} is dropped.
   */
  static String joinWords(String text) {
    if (text.matches("(?is)(.*[\\s,;{])?(!|(deny|refuse)(?!\\S*\\.)).*")) {
      throw new IllegalArgumentException(
          "a range cannot be excluded; list only those that belong, as all others are left out");
    }
    return text.replaceAll("(?i)(?<=\\S)\\s+(?:net)?mask\\s+", "/")
        .replaceAll("(?<=\\S)\\s+-\\s+", "-")
        .replaceAll("(?i)(?<=\\S)\\s+allow(?![^\\s,;])", "");
  }

  /**
   * The ranges that the word stands for. Throws {@link IllegalArgumentException} with the reason.
   */
  static List<String> rewrite(String text, Consumer<String> warnings) {
    if (text.matches("(?i)any|all|\\*")) {
      return List.of("0.0.0.0/0", "::/0");
    }
    if (text.matches("(?i)localhost|loopback")) {
      return List.of("127.0.0.0/8", "::1/128");
    }
    if (text.equalsIgnoreCase("localnets")) {
      throw new IllegalArgumentException(
          "localnets is not known here; write the networks, as in 192.0.2.0/24");
    }
    Matcher ends = FIRST_TO_LAST.matcher(text);
    if (ends.matches()) {
      return between(ends.group(1), ends.group(2));
    }
    String range = withLength(text);
    String address = range.replaceFirst("/.*", "");
    if (address.matches("[0-9.]+") && IpLiterals.parse(address) == null) {
      throw new IllegalArgumentException(
          "'" + text + "' is not an IPv4 range: " + IpLiterals.ipv4Fault(address));
    }
    if (range.matches("255\\.[0-9.]+")) {
      warnings.accept(
          range
              + " looks like a netmask, but is read as an address; join it to its network, as in 192.0.2.0/"
              + range);
    } else if (range.matches("[0-9.]+\\.0|[0-9a-fA-F:]*::")) {
      warnings.accept(
          range
              + " is one address; for a network add its prefix length, and for all addresses write any");
    } else if (range.matches("[0-9a-fA-F:.]+/0")
        && IpLiterals.parse(address) != null
        && number(address).signum() != 0) {
      warnings.accept(range + " covers every address; for that one address leave out /0");
    }
    return List.of(range);
  }

  /** Rewrites {@code 10/8}, {@code 10.*} and {@code 10.0.0.0/255.0.0.0} as {@code 10.0.0.0/8}. */
  static String withLength(String text) {
    Matcher starred = STARRED.matcher(text);
    if (starred.matches()) {
      return padded(starred.group(1)) + "/" + 8 * octets(starred.group(1));
    }
    Matcher range = IPV4_RANGE.matcher(text);
    if (!range.matches()) {
      return text;
    }
    String length = range.group(2);
    if (length.contains(".")) {
      int mask = IpLiterals.parse(length) == null ? 1 : number(length).intValue();
      if (Integer.bitCount(mask) + Integer.numberOfTrailingZeros(mask) != Integer.SIZE) {
        throw new IllegalArgumentException(
            "'"
                + length
                + "' is not a netmask such as 255.255.255.0; write that, or a length such as /24");
      }
      // In the notation of routers, this mask means one address. Here it would admit everyone.
      if (mask == 0 && !range.group(1).matches("[0.]+")) {
        throw new IllegalArgumentException(
            "the netmask 0.0.0.0 covers every address; write any, or the address alone");
      }
      length = Integer.toString(Integer.bitCount(mask));
    }
    return padded(range.group(1)) + "/" + length;
  }

  private static int octets(String start) {
    return start.split("\\.", -1).length;
  }

  private static String padded(String start) {
    return start + ".0".repeat(4 - octets(start));
  }

  /** The fewest prefixes that hold exactly these addresses and those between them. */
  private static List<String> between(String first, String last) {
    int bits = bytes(first).length * 8;
    BigInteger start = number(first);
    BigInteger end = number(last).add(BigInteger.ONE);
    if (bytes(last).length * 8 != bits || start.compareTo(end) >= 0) {
      throw new IllegalArgumentException(
          "'" + first + "-" + last + "' must run from a lower to a higher address of one family");
    }
    List<String> ranges = new ArrayList<>();
    while (start.compareTo(end) < 0) {
      int freeBits =
          Math.min(
              start.signum() == 0 ? bits : start.getLowestSetBit(),
              end.subtract(start).bitLength() - 1);
      // The added top bit gives the array a fixed length.
      byte[] marked = start.setBit(bits).toByteArray();
      ranges.add(
          Presentation.address(Arrays.copyOfRange(marked, 1, marked.length))
              + "/"
              + (bits - freeBits));
      start = start.add(BigInteger.ONE.shiftLeft(freeBits));
    }
    return ranges;
  }

  static BigInteger number(String address) {
    return new BigInteger(1, bytes(address));
  }

  private static byte[] bytes(String address) {
    InetAddress parsed = IpLiterals.parse(address);
    if (parsed == null) {
      throw new IllegalArgumentException(
          "'" + address + "' is not a whole address such as 192.0.2.1");
    }
    return parsed.getAddress();
  }
}

package io.llqgateway.internal.settings;

import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpLiterals;
import java.math.BigInteger;
import java.net.IDN;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Pattern;

/** Rewrites the zone of an upstream. */
final class ZoneSpelling {
  private static final Pattern NETWORK =
      Pattern.compile("([0-9.]+|[0-9a-fA-F.]*:[0-9a-fA-F:.]*)/[0-9.]+");
  private static final Pattern PLAIN_NAME = Pattern.compile("[^\\s,\\\\]+\\.[^\\s,.\\\\]+\\.?");

  private ZoneSpelling() {}

  /**
   * The zones that the text stands for. Throws {@link IllegalArgumentException} with the reason.
   */
  static List<String> rewrite(String text, Consumer<String> warnings) {
    List<String> listed = Arrays.stream(text.split(",", -1)).map(String::strip).toList();
    if (listed.size() > 1 && listed.stream().allMatch(ZoneSpelling::isWholeZone)) {
      return listed.stream().flatMap(zone -> rewrite(zone, warnings).stream()).toList();
    }
    if (NETWORK.matcher(text).matches()) {
      return reverseZones(Cidr.parse(NetworkSpelling.withLength(text)));
    }
    // A zone covers all names below it, which is what *.zone, .zone and ~zone mean elsewhere.
    String zone =
        text.matches("\\*\\.?|~\\.") ? "." : text.replaceFirst("^(\\*\\.|\\.|~)(?=[^.])", "");
    if (zone.isEmpty()) {
      throw new IllegalArgumentException(
          "the zone before = is empty; leave out = or write . for all names");
    }
    if (IpLiterals.parse(zone) != null) {
      throw new IllegalArgumentException(
          "'"
              + zone
              + "' is an address, not a zone; for reverse lookups write a range, as in 192.0.2.0/24");
    }
    if (zone.matches("(?s).*(?<!\\\\)\\*.*")) {
      throw new IllegalArgumentException(
          "'" + zone + "' is a pattern; write the zone itself, which covers all names below it");
    }
    if (zone.matches("[\\w.-]+:[0-9]+")) {
      throw new IllegalArgumentException(
          "the zone '"
              + zone
              + "' has a port; a server's port goes in its URL, and ours in listen");
    }
    if (zone.matches("(?s)[^\\\\]*[\\p{Punct}\\s&&[^-_./\\\\]][^\\\\]*")) {
      warnings.accept(
          "'"
              + zone
              + "' is one zone, with its spaces and punctuation; separate several zones by commas, or escape such a character with \\ to confirm");
    }
    warnIfInternational(zone, warnings);
    return List.of(zone);
  }

  private static boolean isWholeZone(String text) {
    return PLAIN_NAME.matcher(text).matches() || NETWORK.matcher(text).matches();
  }

  /**
   * DNS-SD allows UTF-8 in a domain (RFC 6763 §4.1.3), but a registered name is served in Punycode.
   */
  static void warnIfInternational(String name, Consumer<String> warnings) {
    if (name.chars().allMatch(point -> point <= 0x7f)) {
      return;
    }
    String ascii;
    try {
      ascii = IDN.toASCII(name, IDN.ALLOW_UNASSIGNED);
    } catch (IllegalArgumentException e) {
      ascii = "that";
    }
    warnings.accept(
        "'"
            + name
            + "' is matched as UTF-8, as DNS-SD allows; if the server has the name in its xn-- form, write "
            + ascii);
  }

  /** A range that ends inside a label takes one zone for each value of that label. */
  private static List<String> reverseZones(Cidr range) {
    boolean isIpv4 = range.network().isIpv4();
    int labelBits = isIpv4 ? 8 : 4;
    int labels = (range.prefixLength() + labelBits - 1) / labelBits;
    int freeBits = labels * labelBits - range.prefixLength();
    BigInteger first =
        NetworkSpelling.number(range.network().host())
            .shiftRight((isIpv4 ? 32 : 128) - range.prefixLength())
            .shiftLeft(freeBits);
    List<String> zones = new ArrayList<>();
    for (int offset = 0; offset < 1 << freeBits; offset++) {
      BigInteger prefix = first.add(BigInteger.valueOf(offset));
      StringBuilder zone = new StringBuilder();
      for (int label = 0; label < labels; label++) {
        int value = prefix.shiftRight(label * labelBits).intValue() & ((1 << labelBits) - 1);
        zone.append(Integer.toString(value, isIpv4 ? 10 : 16)).append('.');
      }
      zones.add(zone + (isIpv4 ? "in-addr.arpa" : "ip6.arpa"));
    }
    return zones;
  }
}

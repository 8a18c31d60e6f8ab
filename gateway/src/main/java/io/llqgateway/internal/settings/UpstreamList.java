package io.llqgateway.internal.settings;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Splits a text of upstreams into {@code [ZONE=]SERVER} values. Zones and file names may hold
 * commas and spaces.
 */
final class UpstreamList {
  private static final String SEPARATORS = "[,;\\h\\v]";
  private static final Pattern GAP = Pattern.compile(SEPARATORS + "*+");
  private static final Pattern WORD = Pattern.compile("(?i)[^,;?\\h\\v]*+(?:\\s+port\\s+[0-9]+)?");
  private static final Pattern ONE_WORD_ZONE = Pattern.compile("([^=?,\\s]*+)\\s*=\\s*");

  /** A URL's parameters end only before another URL or address. */
  private static final Pattern END_OF_PARAMETERS =
      Pattern.compile(
          "(?<![=\\s])[,\\s]++(?=[^,\\s]*://|(?:[^,\\s=&]+=)?[0-9]+(?:\\.[0-9]+){3}(?:[:@#][0-9]+)?(?:[,\\s]|$))");

  /** As in dnsmasq: {@code /a.example/b.example/192.0.2.1#53}. */
  private static final Pattern SLASHED = Pattern.compile("/([^\\s=]+)/([^/\\s=]+)");

  private final boolean zoneCarriesOver;
  private final Consumer<String> warnings;
  private String rest;

  /** In a variable the comma separates whole upstreams, so there a zone does not carry over. */
  UpstreamList(String text, boolean zoneCarriesOver, Consumer<String> warnings) {
    this.rest = text;
    this.zoneCarriesOver = zoneCarriesOver;
    this.warnings = warnings;
  }

  List<String> split() {
    Matcher slashed = SLASHED.matcher(rest);
    if (slashed.matches()) {
      return Arrays.stream(slashed.group(1).split("/", -1))
          .map(zone -> zone + "=" + slashed.group(2))
          .toList();
    }
    List<String> values = new ArrayList<>();
    String zone = null;
    while (!rest.isEmpty()) {
      String named = values.isEmpty() ? takeFirstZone() : takeZone();
      String server = takeServer();
      take(GAP);
      if (named != null) {
        zone = named;
        values.add(zone + "=" + server);
      } else if (zone == null || !AddressSpelling.isServer(server)) {
        values.add(server);
      } else if (zoneCarriesOver) {
        values.add(zone + "=" + server);
      } else {
        warnings.accept(lostZone(zone, server));
        values.add(server);
      }
    }
    return values;
  }

  /** The warning for a server that looks like the zone's second, but is an upstream of its own. */
  static String lostZone(String zone, String server) {
    String shown = server.replaceFirst("(?s)\\?.*", "");
    return shown
        + " gets every name outside the other zones, and is no fail-over for "
        + zone
        + "; write "
        + zone
        + "="
        + shown
        + " for that, or .="
        + shown
        + " to confirm";
  }

  private @Nullable String takeFirstZone() {
    String word = peek(WORD);
    int equals = UpstreamSpec.endOfZone(rest);
    if (equals > word.length() && !AddressSpelling.isServer(word) && !word.contains("=")) {
      String zone = rest.substring(0, equals).strip();
      rest = rest.substring(equals + 1).stripLeading();
      return zone;
    }
    // As in CoreDNS's forward: ZONE SERVER...
    if (equals < 0 && !AddressSpelling.isServer(word) && rest.startsWith(" ", word.length())) {
      rest = rest.substring(word.length()).stripLeading();
      return word.replaceFirst(":$", "");
    }
    return takeZone();
  }

  private @Nullable String takeZone() {
    Matcher zone = ONE_WORD_ZONE.matcher(rest);
    if (!zone.lookingAt() || zone.group(1).contains("://")) {
      return null;
    }
    rest = rest.substring(zone.end());
    return zone.group(1);
  }

  private String takeServer() {
    String server = take(WORD);
    if (!rest.startsWith("?")) {
      return server;
    }
    Matcher end = END_OF_PARAMETERS.matcher(rest);
    String parameters = end.find() ? rest.substring(0, end.start()) : rest;
    rest = rest.substring(parameters.length());
    return server + parameters;
  }

  private String peek(Pattern pattern) {
    Matcher start = pattern.matcher(rest);
    return start.lookingAt() ? start.group() : "";
  }

  private String take(Pattern pattern) {
    String taken = peek(pattern);
    rest = rest.substring(taken.length());
    return taken;
  }
}

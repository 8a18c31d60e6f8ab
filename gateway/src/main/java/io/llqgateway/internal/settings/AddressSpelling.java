package io.llqgateway.internal.settings;

import io.llqgateway.internal.source.HostPortText;
import io.llqgateway.internal.source.discovery.ResolvConf;
import io.llqgateway.internal.source.kinds.SourceKinds;
import io.llqgateway.internal.source.llq.LlqSource;
import java.util.Locale;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Rewrites listen addresses, upstreams and resolvers. Each method throws {@link
 * IllegalArgumentException} with the reason.
 */
final class AddressSpelling {
  private static final Pattern URL =
      Pattern.compile("(?s)(?:([A-Za-z][\\w+-]*)://)?([^?]*?)/?(\\?.*)?");
  private static final Pattern PORT_AFTER_SPACE =
      Pattern.compile("(?<![^\\s,])([^\\s,]*[.:][^\\s,]*)\\s+([0-9]+)(?![^\\s,])");
  private static final String TLS_PORTS = ".*[^:]:8?853";

  private AddressSpelling() {}

  /** A text with its scheme in lower case, and its port after a colon. Absent parts are empty. */
  private record Parts(String scheme, String address, String parameters) {
    static Parts of(String text) {
      Matcher url = URL.matcher(text);
      if (!url.matches()) {
        throw new IllegalStateException("the pattern matches every text");
      }
      return new Parts(
          Objects.requireNonNullElse(url.group(1), "").toLowerCase(Locale.ROOT),
          HostPortText.withColon(url.group(2)),
          Objects.requireNonNullElse(url.group(3), ""));
    }

    boolean hasPort() {
      return address.matches("(\\[.*\\]|[^:]*):[0-9]+");
    }

    boolean hasTlsPort() {
      return hasPort() && address.matches(TLS_PORTS);
    }
  }

  /** Makes one word of each address with its port, so that a list can be split at spaces. */
  static String joinWords(String text) {
    // A port on its own means every interface, which is far from what "127.0.0.1 53" asks for.
    return PORT_AFTER_SPACE
        .matcher(HostPortText.joinPorts(text))
        .replaceAll(pair -> Parts.of(pair.group(1)).hasPort() ? "$0" : "$1@$2");
  }

  /** Whether the word is a URL, an address, or a host with a port. A bare name may be a zone. */
  static boolean isServer(String word) {
    Parts parts = Parts.of(word);
    return !parts.scheme().isEmpty()
        || parts.hasPort()
        || parts.address().matches("localhost|[0-9]+(\\.[0-9]+){3}|[^/=]*:[^/=]*:[^/=]*");
  }

  static String listener(Option<?> option, String text, Consumer<String> warnings) {
    if (text.matches("(?i)yes|on|true|enabled?")) {
      return option.defaultTexts().get(0);
    }
    Parts parts = Parts.of(joinWords(text));
    Option<?> fitting =
        switch (parts.scheme()) {
          case "", "tcp" -> option;
          case "udp", "dns", "llq" -> Options.LISTEN;
          case "tls", "push" -> Options.TLS_LISTEN;
          case "http" -> Options.HTTP_LISTEN;
          default ->
              throw new IllegalArgumentException(
                  parts.scheme() + ":// is not served; write HOST:PORT");
        };
    if (!fitting.equals(option)) {
      throw new IllegalArgumentException(
          parts.scheme()
              + ":// is not served here; put "
              + parts.address()
              + " in "
              + fitting.name());
    }
    if (text.equals("0")) {
      throw new IllegalArgumentException(
          "'0' is ambiguous; write off for no listener, or :0 for any free port");
    }
    String address =
        parts
            .address()
            .replaceFirst("^(?=[0-9]+$)", ":")
            .replaceFirst("(?i)^(?:\\*|any|all)$", "[::]")
            .replaceFirst("(?i)^(?:\\*|any|all|::|)(?=:[0-9]+$)", "[::]");
    warnOfTypos(address, warnings);
    return address + parts.parameters();
  }

  static String resolver(String text, Consumer<String> warnings) {
    if (text.equals(ResolvConf.SYSTEM.toString()) || text.matches("(?i)yes|on|true|auto")) {
      return "system";
    }
    Parts parts = Parts.of(text);
    if (!parts.scheme().matches("|dns|udp|tcp")) {
      throw new IllegalArgumentException(
          "a resolver is asked in plain DNS, not over "
              + parts.scheme()
              + "://; write its address, as in 192.0.2.53:53");
    }
    if (text.startsWith("/")) {
      throw new IllegalArgumentException(
          "only " + ResolvConf.SYSTEM + " is read; write system, or the resolvers' addresses");
    }
    if (parts.address().matches(".*[^:]:0+") && parts.hasPort()) {
      throw new IllegalArgumentException("no server listens on port 0, as in '" + text + "'");
    }
    warnOfPlainDns(parts, warnings);
    warnOfTypos(parts.address(), warnings);
    return parts.address() + parts.parameters();
  }

  /**
   * Without a zone before it, a bare name may be a zone that lacks its server, so it is left to be
   * refused.
   */
  static String upstream(String text, boolean hasZone, Consumer<String> warnings) {
    if (text.equals("system") || text.equals(ResolvConf.SYSTEM.toString())) {
      throw new IllegalArgumentException(
          "an upstream is the zone's own server; for the machine's resolvers, set resolver to system");
    }
    if (text.matches("(?is)[a-z]+(:/?|//)[^/].*")
        && SourceKinds.ALL.stream()
            .anyMatch(kind -> text.matches("(?is)" + kind.scheme() + "\\W(?![0-9]+$).*"))) {
      throw new IllegalArgumentException("a URL has :// after its scheme, as in dns://192.0.2.1");
    }
    Parts parts = Parts.of(text);
    String address = parts.address();
    if (address.isEmpty() && parts.scheme().isEmpty()) {
      throw new IllegalArgumentException(
          "a server is missing; write ZONE=URL, as in office.example=dns://192.0.2.1");
    }
    if (parts.scheme().isEmpty() && !hasZone && !isServer(text)) {
      return text;
    }
    if (parts.scheme().matches("tls|dot") || (parts.scheme().isEmpty() && parts.hasTlsPort())) {
      throw new IllegalArgumentException(
          "DNS over TLS cannot be followed; write push://"
              + address
              + " if the server speaks DNS Push, or else dns:// with its plain port");
    }
    String scheme =
        switch (parts.scheme()) {
          case "" ->
              parts.hasPort() && address.endsWith(":" + LlqSource.KIND.defaultPort())
                  ? "llq"
                  : "dns";
          case "udp", "tcp" -> "dns";
          default -> parts.scheme();
        };
    if (scheme.equals("dns")) {
      warnOfPlainDns(parts, warnings);
    } else if (scheme.equals("push") && parts.hasPort() && address.matches(".*:(53|5352)")) {
      warnings.accept(
          "push:// needs TLS, but "
              + address
              + " is a usual port of plain DNS; DNS Push is usually on 853");
    }
    warnOfTypos(address, warnings);
    return scheme + "://" + address + parts.parameters();
  }

  private static void warnOfPlainDns(Parts parts, Consumer<String> warnings) {
    if (parts.scheme().equals("tcp")) {
      warnings.accept("tcp:// does not force TCP: " + parts.address() + " is asked over UDP too");
    }
    if (parts.hasTlsPort()) {
      warnings.accept(parts.address() + " is asked in plain DNS, but that is a usual port of TLS");
    }
  }

  private static void warnOfTypos(String address, Consumer<String> warnings) {
    if (address.matches("[^\\[]*::.*[^:]:(53|853|5352|8853|9352)|::1:(53|853|5352|8853|9352)")) {
      int colon = address.lastIndexOf(':');
      warnings.accept(
          address
              + " is read as one IPv6 address; for a port, write ["
              + address.substring(0, colon)
              + "]"
              + address.substring(colon));
    } else if (address.matches("(?=[^:]*[A-Za-z])([0-9]\\w{0,2}\\.){3}\\w{1,3}(:[0-9]+)?")) {
      warnings.accept(address + " has a letter in it, so it is looked up as a host name");
    }
  }
}

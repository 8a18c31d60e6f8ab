package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.TlsPeer;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A server as an operator names it: {@code SCHEME://HOST[:PORT][?KEY=VALUE&…]}.
 *
 * @param dns where ordinary queries go, if not to the same server
 * @param ca the PEM file of certificates to trust
 * @param name the name that the certificate must hold, if not the host
 * @param pin the SHA-256 fingerprint of the one certificate to accept, in hexadecimal
 * @param key the TSIG key file
 */
public record ServerUrl(
    Scheme scheme,
    HostPort server,
    @Nullable HostPort dns,
    @Nullable Path ca,
    @Nullable String name,
    @Nullable String pin,
    @Nullable Path key) {
  private static final int DNS_PORT = 53;

  /** How a server is followed. */
  public enum Scheme {
    LLQ(5352, "dns"),
    PUSH(853, "dns ca name pin"),
    DNS(DNS_PORT, "dns key");

    private final int defaultPort;
    private final String parameters;

    Scheme(int defaultPort, String parameters) {
      this.defaultPort = defaultPort;
      this.parameters = parameters;
    }

    /** As in a URL or a metric's label. */
    public String label() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** Throws {@link IllegalArgumentException} with the reason, if the text is no such URL. */
  public static ServerUrl parse(String text) {
    for (Scheme scheme : Scheme.values()) {
      String prefix = scheme.label() + "://";
      if (text.regionMatches(true, 0, prefix, 0, prefix.length())) {
        return parse(scheme, text.substring(prefix.length()));
      }
    }
    throw new IllegalArgumentException(
        "'" + Presentation.safe(text) + "' does not start with llq://, push:// or dns://");
  }

  private static ServerUrl parse(Scheme scheme, String rest) {
    String[] parts = rest.split("/?\\?|/$", 2);
    HostPort server = remote(parts[0], scheme.defaultPort);
    Map<String, String> values = new HashMap<>();
    if (parts.length == 2 && !parts[1].isEmpty()) {
      List<String> known = List.of(scheme.parameters.split(" "));
      for (String parameter : parts[1].split("&", -1)) {
        String[] pair = parameter.split("=", 2);
        if (pair.length < 2
            || pair[1].isEmpty()
            || !known.contains(pair[0])
            || values.put(pair[0], pair[1]) != null) {
          throw new IllegalArgumentException(
              "'"
                  + Presentation.safe(parameter)
                  + "' is not a parameter of "
                  + scheme.label()
                  + "://, which takes "
                  + String.join("=, ", known)
                  + "=, each once and with a value");
        }
      }
    }
    if (values.containsKey("pin") && values.containsKey("ca")) {
      throw new IllegalArgumentException("pin= takes the place of ca=, so give only one of them");
    }
    String dns = values.get("dns");
    return new ServerUrl(
        scheme,
        server,
        dns == null ? null : remote(dns, DNS_PORT),
        path(values.get("ca")),
        values.get("name"),
        pin(values.get("pin")),
        path(values.get("key")));
  }

  private static @Nullable String pin(@Nullable String text) {
    if (text == null) {
      return null;
    }
    String digits = text.replace(":", "").toLowerCase(Locale.ROOT);
    if (!digits.matches("[0-9a-f]{64}")) {
      throw new IllegalArgumentException(
          "pin= takes a SHA-256 fingerprint: 64 hexadecimal digits, with or without colons");
    }
    return digits;
  }

  private static HostPort remote(String text, int defaultPort) {
    HostPort server = HostPort.parse(text, defaultPort);
    if (server.port() == 0) {
      throw new IllegalArgumentException("no server listens on port 0, as in '" + server + "'");
    }
    return server;
  }

  /** Undoes percent-encoding (RFC 3986 §2.1). A plus or a stray percent sign stands for itself. */
  private static @Nullable Path path(@Nullable String text) {
    if (text == null) {
      return null;
    }
    String encoded = text.replaceAll("%(?!\\p{XDigit}{2})", "%25").replace("+", "%2B");
    return Path.of(URLDecoder.decode(encoded, StandardCharsets.UTF_8));
  }

  /** What the server's certificate must prove, if it has one. */
  public @Nullable TlsPeer tls() {
    return scheme == Scheme.PUSH ? new TlsPeer(name == null ? server.host() : name, ca, pin) : null;
  }

  /** The URL without its parameters. */
  @Override
  public String toString() {
    return scheme.label() + "://" + server;
  }
}

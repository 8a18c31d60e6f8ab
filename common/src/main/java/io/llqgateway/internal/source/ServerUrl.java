package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.TlsPeer;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A server as an operator names it: {@code SCHEME://HOST[:PORT][?KEY=VALUE&…]}. For a kind that has
 * links, an interface stands in place of the host.
 *
 * @param hostPort null for a link
 * @param link null for a server
 * @param dns where ordinary queries go, if not to the same server
 * @param ca the PEM file of certificates to trust
 * @param name the name that the certificate must hold, if not the host
 * @param pin the SHA-256 fingerprint of the one certificate to accept, in hexadecimal
 * @param key the TSIG key file
 */
public record ServerUrl(
    SourceKind kind,
    @Nullable HostPort hostPort,
    @Nullable LinkUrl link,
    @Nullable HostPort dns,
    @Nullable Path ca,
    @Nullable String name,
    @Nullable String pin,
    @Nullable Path key) {
  private static final int DNS_PORT = 53;

  /** A URL without parameters. */
  public ServerUrl(SourceKind kind, HostPort server) {
    this(kind, server, null, null, null, null, null, null);
  }

  /** Only for a URL without a {@link #link}. */
  public HostPort server() {
    return Objects.requireNonNull(hostPort, "a link has no server");
  }

  /**
   * Throws {@link IllegalArgumentException} with the reason, if the text is no URL of these kinds.
   */
  public static ServerUrl parse(String text, List<SourceKind> kinds) {
    List<String> prefixes = new ArrayList<>();
    for (SourceKind kind : kinds) {
      String prefix = kind.scheme() + "://";
      if (text.regionMatches(true, 0, prefix, 0, prefix.length())) {
        return parse(kind, text.substring(prefix.length()));
      }
      prefixes.add(prefix);
    }
    String choices = String.join(", ", prefixes).replaceFirst(", (?!.*,)", " or ");
    throw new IllegalArgumentException(
        "'"
            + Presentation.safe(text.replaceAll("(?s)(?<=://)[^/]*@|\\?.*", ""))
            + "' does not start with "
            + choices);
  }

  private static ServerUrl parse(SourceKind kind, String rest) {
    String[] parts = rest.split("/?\\?|/$", 2);
    HostPort server = kind.links() == null ? remote(parts[0], kind.defaultPort()) : null;
    Map<String, String> values = new HashMap<>();
    if (parts.length == 2 && !parts[1].isEmpty()) {
      List<String> known = kind.parameters();
      for (String parameter : parts[1].split("&", -1)) {
        String[] pair = parameter.split("=", 2);
        if (pair.length < 2
            || pair[1].isEmpty()
            || !known.contains(pair[0])
            || values.put(pair[0], pair[1]) != null) {
          throw new IllegalArgumentException(
              "'"
                  + Presentation.safe(pair.length < 2 ? parameter : pair[0] + "=")
                  + "' is not a parameter of "
                  + kind.scheme()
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
        kind,
        server,
        server == null ? LinkUrl.parse(parts[0], values) : null,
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
    return kind.has(SourceKind.Trait.TLS)
        ? new TlsPeer(name == null ? IpLiterals.withoutScope(server().host()) : name, ca, pin)
        : null;
  }

  /** The URL without its parameters. */
  @Override
  public String toString() {
    return kind.scheme() + "://" + (link == null ? hostPort : link.interfaceName());
  }
}

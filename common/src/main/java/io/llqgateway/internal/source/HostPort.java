package io.llqgateway.internal.source;

import io.llqgateway.internal.io.IpLiterals;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A host name or address literal with a port, as an operator writes it. It is not looked up. */
public record HostPort(String host, int port) {
  private static final Pattern WITH_PORT =
      Pattern.compile("(?:\\[([^\\]]+)\\]|([^:\\[\\]]+))(?::([0-9]{1,5}))?");
  private static final Pattern HOST_NAME = Pattern.compile("[a-z0-9_][a-z0-9_.-]{0,253}");

  /**
   * Reads {@code HOST}, {@code HOST:PORT}, {@code [IPV6]:PORT} or a bare IPv6 literal. An IPv6
   * address may end in {@code %INTERFACE}, or as URLs have it in {@code %25INTERFACE} (RFC 6874).
   *
   * @throws IllegalArgumentException with the reason
   */
  public static HostPort parse(String text, int defaultPort) {
    Matcher parts = WITH_PORT.matcher(HostPortText.withColon(text));
    String host = text;
    int port = defaultPort;
    if (parts.matches()) {
      host = parts.group(1) != null ? parts.group(1) : parts.group(2);
      port = parts.group(3) != null ? Integer.parseInt(parts.group(3)) : defaultPort;
    }
    // The names of interfaces keep their case.
    String unscoped = IpLiterals.withoutScope(host);
    host =
        unscoped.toLowerCase(Locale.ROOT)
            + host.substring(unscoped.length())
                .replaceFirst(text.startsWith("[") ? "^%25(?=.)" : "^%25(?=\\D)", "%");
    boolean isName =
        HOST_NAME.matcher(host).matches() && !host.matches("[0-9.]+") && !host.contains("..");
    if (port > 0xffff || (!isName && IpLiterals.parse(host) == null)) {
      throw new IllegalArgumentException(HostPortText.fault(text, defaultPort));
    }
    return new HostPort(host, port);
  }

  /** The socket address, if the host is a literal. */
  public @Nullable InetSocketAddress literal() {
    InetAddress address = IpLiterals.parse(host);
    return address == null ? null : new InetSocketAddress(address, port);
  }

  @Override
  public String toString() {
    return (host.contains(":") ? "[" + host.replaceFirst("%(?=25.)", "%25") + "]" : host)
        + ":"
        + port;
  }
}

package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.source.HostPort;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** The operating system's resolvers. It reads a file, so keep it off the event loops. */
public final class ResolvConf {
  public static final Path SYSTEM = Path.of("/etc/resolv.conf");

  private static final int DNS_PORT = 53;
  private static final int MAX_BYTES = 1 << 20;

  private ResolvConf() {}

  /** Whether the operator wrote {@code system} in place of an address. */
  public static boolean isSystem(HostPort resolver) {
    return resolver.host().equals("system");
  }

  /**
   * The resolvers that a client's user means by {@code system} or {@code ADDRESS[:PORT]}.
   *
   * @throws IllegalArgumentException with the reason, if the text is neither
   */
  public static List<InetSocketAddress> addresses(String text) throws IOException {
    HostPort given = parse(text);
    if (isSystem(given)) {
      try {
        return literals(read(SYSTEM));
      } catch (IOException e) {
        throw new IOException("no resolver can be read from " + SYSTEM + ": " + e.getMessage(), e);
      }
    }
    InetSocketAddress address = given.literal();
    if (address == null || given.port() == 0) {
      throw new IllegalArgumentException(
          "a resolver is 'system' or an address such as 192.0.2.53:53, not '" + given + "'");
    }
    return List.of(address);
  }

  /** Reads {@code system} or {@code ADDRESS[:PORT]}. */
  public static HostPort parse(String text) {
    return HostPort.parse(text, DNS_PORT);
  }

  /** The addresses of servers that {@link #read} returned. */
  public static List<InetSocketAddress> literals(List<HostPort> servers) {
    return servers.stream().map(each -> Objects.requireNonNull(each.literal())).toList();
  }

  /** The file's name servers in order; at least one. */
  public static List<HostPort> read(Path file) throws IOException {
    List<HostPort> servers = new ArrayList<>();
    String text;
    try (InputStream in = Files.newInputStream(file)) {
      text = new String(in.readNBytes(MAX_BYTES), StandardCharsets.ISO_8859_1);
    }
    for (String line : text.lines().toList()) {
      String[] words = line.strip().split("[\\s#;]+", -1);
      if (words.length > 1 && words[0].equals("nameserver") && IpLiterals.parse(words[1]) != null) {
        servers.add(new HostPort(words[1], DNS_PORT));
      }
    }
    if (servers.isEmpty()) {
      throw new IOException("it has no nameserver line with an IPv4 or IPv6 address");
    }
    return servers;
  }
}

package io.llqgateway.internal.discovery;

import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.source.HostPort;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** The operating system's resolvers. It reads a file, so keep it off the event loops. */
public final class ResolvConf {
  public static final Path SYSTEM = Path.of("/etc/resolv.conf");

  private static final int DNS_PORT = 53;

  private ResolvConf() {}

  /** Whether the operator wrote {@code system} in place of an address. */
  public static boolean isSystem(HostPort resolver) {
    return resolver.host().equals("system");
  }

  /** The file's name servers in order; at least one. */
  public static List<HostPort> read(Path file) throws IOException {
    List<HostPort> servers = new ArrayList<>();
    for (String line : Files.readAllLines(file, StandardCharsets.ISO_8859_1)) {
      String[] words = line.strip().split("[\\s#;]+", -1);
      if (words.length > 1 && words[0].equals("nameserver") && IpLiterals.parse(words[1]) != null) {
        servers.add(new HostPort(words[1], DNS_PORT));
      }
    }
    if (servers.isEmpty()) {
      throw new IOException("it has no nameserver line with a plain IPv4 or IPv6 address");
    }
    return servers;
  }
}

package io.llqgateway.it.peers;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** An authoritative server that takes updates from loopback. Set it up, then {@link #start} it. */
public abstract class NameServer extends Daemon {
  /** Who may transfer the zones. */
  public enum Transfers {
    NOBODY,
    LOOPBACK,
    /** The holder of the key, with which NOTIFY is then signed too. */
    KEY
  }

  static final String KEY_NAME = "gateway";
  private static final String KEY_FILE = "gateway.key";

  final Set<String> zones = new LinkedHashSet<>();
  final List<Integer> notified = new ArrayList<>();
  Transfers transfers = Transfers.LOOPBACK;

  NameServer() {}

  /** Adds a zone, named without the final dot, with an SOA, an NS and these zone-file lines. */
  public final NameServer zone(String name, String... lines) {
    zones.add(name);
    // The only NS is the SOA's primary, to which no server sends NOTIFY (RFC 1996 §2.1).
    String head =
        """
        $TTL 3600
        @ SOA ns admin 1 3600 600 86400 3600
        @ NS ns
        ns A 127.0.0.1
        """;
    files.write(name + ".zone", head + String.join("\n", lines) + "\n");
    return this;
  }

  /** Sends NOTIFY to this port of 127.0.0.1. */
  public final NameServer alsoNotify(int port) {
    notified.add(port);
    return this;
  }

  public final NameServer transfers(Transfers who) {
    transfers = who;
    return this;
  }

  /** The server's TSIG key, as tsig-keygen wrote it. */
  public final Path keyFile() {
    Path file = files.resolve(KEY_FILE);
    return Files.exists(file)
        ? file
        : files.write(KEY_FILE, Command.run("tsig-keygen", KEY_NAME).succeeded());
  }

  final String secret() {
    return files.read(keyFile().getFileName().toString()).split("\"", -1)[3];
  }

  /** Makes one update of nsupdate's lines, such as {@code add a.test 60 A 192.0.2.1}. */
  public final void update(String zone, String... lines) {
    nsupdate(port(), zone, lines);
  }

  /** Sends the update to this port of 127.0.0.1, which may be a gateway's. */
  public static void nsupdate(int port, String zone, String... lines) {
    String script =
        "server 127.0.0.1 %d\nzone %s\n%s\nsend\n".formatted(port, zone, String.join("\n", lines));
    Command.feed(script, "nsupdate").succeeded();
  }

  final boolean servesEveryZone() {
    for (String zone : zones) {
      Command soa =
          Command.run(
              "dig",
              "-r",
              "@127.0.0.1",
              "-p",
              "" + port(),
              "+short",
              "+tries=1",
              "+time=1",
              zone,
              "SOA");
      if (soa.status() != 0 || soa.output().isBlank()) {
        return false;
      }
    }
    return true;
  }
}

package io.llqgateway.it.peers;

import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import org.xbill.DNS.DClass;
import org.xbill.DNS.DNSKEYRecord;
import org.xbill.DNS.DNSSEC;
import org.xbill.DNS.DSRecord;
import org.xbill.DNS.Record;
import org.xbill.DNS.SOARecord;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/** An authoritative server whose zones a test can change. Set it up, then {@link #start} it. */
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
  NameServer primary;
  final Set<String> signed = new HashSet<>();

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

  /**
   * Makes any server but PowerDNS a secondary for all the zones of a running server. It gets no
   * NOTIFY, so it lags until {@link #catchUp}.
   */
  public final NameServer secondaryOf(NameServer server) {
    primary = server;
    zones.addAll(server.zones);
    return this;
  }

  /** Sends this secondary a NOTIFY, and waits until it has its primary's serial. */
  public final void catchUp(String zone) {
    catchUp(zone, primary.serial(zone));
  }

  /** The same for a serial that the primary's caches may still hide. */
  public void catchUp(String zone, long serial) {
    Await.until(
        "a transfer of " + zone,
        Duration.ofSeconds(60),
        Duration.ofMillis(100),
        () -> {
          if (serial(zone) == serial) {
            return true;
          }
          Queries.sendNotify(address(), zone);
          return false;
        });
  }

  /** The serial that it serves, or -1 if it serves none. */
  public final long serial(String zone) {
    try {
      List<Record> answers = ask(zone, Type.SOA).getSection(Section.ANSWER);
      return answers.isEmpty() ? -1 : ((SOARecord) answers.get(0)).getSerial();
    } catch (UncheckedIOException e) {
      return -1;
    }
  }

  final ZoneFile zoneFile(String zone) {
    return new ZoneFile(files, zone);
  }

  /** Has BIND or Knot sign the zone, with keys that it makes. */
  public final NameServer sign(String zone) {
    signed.add(zone);
    return this;
  }

  /** The DS record of a signed zone, as a line of a zone file. */
  public final String ds(String zone) {
    Supplier<Optional<DNSKEYRecord>> key =
        () ->
            ask(zone, Type.DNSKEY).getSection(Section.ANSWER).stream()
                .map(DNSKEYRecord.class::cast)
                .filter(each -> (each.getFlags() & DNSKEYRecord.Flags.SEP_KEY) != 0)
                .findFirst();
    Await.until(
        "the zone to be signed",
        () -> key.get().isPresent() && !ask(zone, Type.NSEC).getSection(Section.ANSWER).isEmpty());
    DNSKEYRecord found = key.get().orElseThrow();
    return zone
        + ". 3600 DS "
        + new DSRecord(found.getName(), DClass.IN, 3600, DNSSEC.Digest.SHA256, found)
            .rdataToString();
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

  /**
   * Makes one change of nsupdate's lines, such as {@code add a.test 60 A 192.0.2.1}. A server that
   * is changed by other means than dynamic update deletes only records that are written out in
   * full.
   */
  public void update(String zone, String... lines) {
    nsupdate(port(), zone, lines);
  }

  /** Sends the update to this port of 127.0.0.1, which may be a gateway's. */
  public static void nsupdate(int port, String zone, String... lines) {
    String script =
        "server 127.0.0.1 %d\nzone %s\n%s\nsend\n".formatted(port, zone, String.join("\n", lines));
    Command.feed(script, "nsupdate").succeeded();
  }

  final boolean servesEveryZone() {
    return zones.stream().allMatch(zone -> serial(zone) >= 0);
  }
}

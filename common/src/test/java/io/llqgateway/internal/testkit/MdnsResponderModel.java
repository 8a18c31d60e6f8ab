package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.LinkZone;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/**
 * A device that answers Multicast DNS as Avahi does: it delays shared answers, heeds known answers,
 * adds what a browser needs next, repeats no record within a second, and says nothing of types that
 * it lacks. Its link may lose packets.
 */
public final class MdnsResponderModel {
  public static final int PORT = 5353;
  public static final int HOST_TTL = 120;
  public static final int SERVICE_TTL = 4500;
  public static final int CACHE_FLUSH = 0x8000;

  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);

  private final VirtualTime time;
  private final VirtualLink link;
  private final IpEndpoint ipv4;
  private final Set<DnsRecord> records = new LinkedHashSet<>();
  private final Map<List<Object>, Long> lastSent = new HashMap<>();
  private List<IpEndpoint> addresses;
  private boolean plugged = true;
  private long sharedDelayNanos = -1;

  public MdnsResponderModel(VirtualTime time, VirtualLink link, String address) {
    this.time = time;
    this.link = link;
    this.ipv4 = VirtualNet.endpoint(address, PORT);
    this.addresses = List.of(ipv4, VirtualLink.ipv6Of(ipv4));
    link.addDevice(this::received);
  }

  /** The PTR, SRV, TXT and A records of an {@code _ipp._tcp} service, in that order. */
  public static DnsRecord[] printer(String instance, String host, String address) {
    String name = instance + "._ipp._tcp.local";
    return new DnsRecord[] {
      Records.ptr("_ipp._tcp.local", name).withTtl(SERVICE_TTL),
      Records.of(name, Type.SRV, "0 0 631 " + host + ".local.").withTtl(HOST_TTL),
      Records.of(name, Type.TXT, "rp=ipp/print adminurl=http://" + host + ".local/")
          .withTtl(SERVICE_TTL),
      Records.of(host + ".local", Type.A, address).withTtl(HOST_TTL)
    };
  }

  /** A response with these records as they are. */
  public static byte[] response(DnsRecord... answers) {
    return new DnsMessage(
            0, Header.QR | Header.AA, List.of(), List.of(answers), List.of(), List.of(), null)
        .toBytes();
  }

  public static DnsRecord flushing(DnsRecord record) {
    return new DnsRecord(
        record.name(),
        record.type(),
        record.dnsClass() | CACHE_FLUSH,
        record.ttl(),
        record.rdata());
  }

  public MdnsResponderModel onlyIn(boolean isIpv4) {
    addresses = List.of(isIpv4 ? ipv4 : VirtualLink.ipv6Of(ipv4));
    return this;
  }

  /** Replaces the random delay of 20 to 120 ms. */
  public MdnsResponderModel delaying(Duration delay) {
    sharedDelayNanos = delay.toNanos();
    return this;
  }

  /** Gives it records that it announced before anybody listened. */
  public MdnsResponderModel holding(DnsRecord... held) {
    records.addAll(List.of(held));
    return this;
  }

  /** Announces the records three times, as RFC 6762 §8.3 allows. */
  public MdnsResponderModel announce(DnsRecord... added) {
    holding(added);
    for (long seconds : new long[] {0, 1, 3}) {
      time.after(
          seconds * SECOND, () -> addresses.forEach(from -> send(from, List.of(added), List.of())));
    }
    return this;
  }

  /**
   * Drops a unique record without a goodbye, and announces another in its place (RFC 6762 §8.4).
   */
  public void replace(DnsRecord old, DnsRecord fresh) {
    records.remove(old);
    announce(fresh);
  }

  /** Says goodbye once in each family. */
  public void withdraw(DnsRecord... removed) {
    List.of(removed).forEach(records::remove);
    byte[] goodbye =
        response(Stream.of(removed).map(record -> record.withTtl(0)).toArray(DnsRecord[]::new));
    addresses.stream().filter(from -> plugged).forEach(from -> link.multicast(from, goodbye));
  }

  /** While unplugged it neither receives nor sends. It does not notice being plugged in again. */
  public void setPlugged(boolean isPlugged) {
    plugged = isPlugged;
  }

  private void received(IpEndpoint from, byte[] bytes) {
    IpEndpoint own = from.isIpv4() ? ipv4 : VirtualLink.ipv6Of(ipv4);
    if (!plugged
        || !addresses.contains(own)
        || (Bytes.u16(bytes, Header.FLAGS_AT) & Header.QR) != 0) {
      return;
    }
    DnsMessage query = new VirtualLink.Sent(Duration.ZERO, from.isIpv4(), bytes).message();
    List<DnsRecord> answers =
        records.stream()
            .filter(
                record ->
                    query.questions().stream().anyMatch(question -> question.isAnsweredBy(record)))
            .filter(
                record ->
                    query.answers().stream()
                        .noneMatch(
                            known -> known.equals(record) && 2L * known.ttl() >= record.ttl()))
            .toList();
    if (!answers.isEmpty()) {
      boolean shared = answers.stream().anyMatch(MdnsResponderModel::isShared);
      long delay =
          !shared
              ? 0
              : sharedDelayNanos >= 0
                  ? sharedDelayNanos
                  : time.random().nextLong(SECOND / 50, SECOND * 12 / 100);
      time.after(delay, () -> send(own, answers, related(related(answers, Type.PTR), Type.SRV)));
    }
  }

  /** These records, and those at the names that the ones of this type point to. */
  private List<DnsRecord> related(List<DnsRecord> from, int type) {
    List<DnsName> targets =
        from.stream().filter(record -> record.type() == type).map(DnsRecord::target).toList();
    return Stream.concat(
            from.stream(),
            records.stream().filter(record -> !isShared(record) && targets.contains(record.name())))
        .distinct()
        .toList();
  }

  private void send(IpEndpoint from, List<DnsRecord> answers, List<DnsRecord> additional) {
    List<DnsRecord> sending = plugged ? due(from, answers) : List.of();
    if (!sending.isEmpty()) {
      link.multicast(
          from,
          new DnsMessage(
                  0,
                  Header.QR | Header.AA,
                  List.of(),
                  sending,
                  List.of(),
                  due(from, additional),
                  null)
              .toBytes());
    }
  }

  private List<DnsRecord> due(IpEndpoint from, List<DnsRecord> candidates) {
    long now = time.elapsed().toNanos();
    List<DnsRecord> due = new ArrayList<>();
    for (DnsRecord record : candidates) {
      List<Object> key = List.of(from, record);
      if (records.contains(record) && now - lastSent.getOrDefault(key, -SECOND) >= SECOND) {
        lastSent.put(key, now);
        due.add(isShared(record) ? record : flushing(record));
      }
    }
    return due;
  }

  private static boolean isShared(DnsRecord record) {
    return record.type() == Type.PTR && !LinkZone.isReverse(record.name());
  }
}

package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** The records of one zone, which a test may change, and the name server that answers for them. */
public final class Zone {
  private static final int MAX_ALIASES = 8;
  private static final byte[] SOA_DATA =
      Records.of("invalid", Type.SOA, "ns.invalid. admin.invalid. 0 3600 600 86400 60").rdata();

  private final DnsName apex;
  private final Map<DnsName, Set<DnsRecord>> owners = new LinkedHashMap<>();
  private int serial = 1;
  private int failure = Rcode.NOERROR;
  private int queries;

  public Zone(String apex) {
    this.apex = DnsName.parse(apex);
  }

  public DnsName apex() {
    return apex;
  }

  public synchronized int serial() {
    return serial;
  }

  public synchronized void setSerial(int newSerial) {
    serial = newSerial;
  }

  /** Adds the records, or gives them their new TTLs, and raises the serial. */
  public synchronized Zone add(DnsRecord... records) {
    for (DnsRecord record : records) {
      Set<DnsRecord> owned = owners.computeIfAbsent(record.name(), name -> new LinkedHashSet<>());
      owned.remove(record);
      owned.add(record);
    }
    serial++;
    return this;
  }

  /** Removes the records and raises the serial. */
  public synchronized Zone remove(DnsRecord... records) {
    for (DnsRecord record : records) {
      owners.computeIfPresent(
          record.name(), (name, owned) -> owned.remove(record) && owned.isEmpty() ? null : owned);
    }
    serial++;
    return this;
  }

  /** Replaces all the records and the serial, as a transfer would. */
  public synchronized void replace(List<DnsRecord> records, int newSerial) {
    owners.clear();
    add(records.toArray(DnsRecord[]::new));
    serial = newSerial;
  }

  /** Makes every answer carry this RCODE and no records, until it is set to NOERROR. */
  public synchronized void failWith(int rcode) {
    failure = rcode;
  }

  /** How many queries have been answered. */
  public synchronized int queries() {
    return queries;
  }

  /** Every record but the SOA. */
  public synchronized List<DnsRecord> all() {
    return owners.values().stream().flatMap(Set::stream).toList();
  }

  /** What a subscriber to the question should hold. */
  public synchronized List<DnsRecord> records(Question question) {
    List<DnsRecord> found = new ArrayList<>();
    if (question.type() == Type.SOA && question.name().equals(apex)) {
      found.add(soa());
    }
    found.addAll(owners.getOrDefault(question.name(), Set.of()));
    found.removeIf(record -> !question.isAnsweredBy(record));
    return found;
  }

  public synchronized DnsRecord soa() {
    byte[] rdata = SOA_DATA.clone();
    ByteBuffer.wrap(rdata).putInt(rdata.length - 5 * Integer.BYTES, serial);
    return new DnsRecord(apex, Type.SOA, DClass.IN, Records.TTL, rdata);
  }

  /** The authoritative reply, whatever its size, with aliases followed within the zone. */
  public synchronized DnsMessage answer(DnsMessage query) {
    queries++;
    Question asked = query.questions().get(0);
    int rcode = asked.name().isUnder(apex) ? failure : Rcode.REFUSED;
    List<DnsRecord> answers = new ArrayList<>();
    List<DnsRecord> authority = List.of();
    DnsName name = asked.name();
    for (int hops = 0; rcode == Rcode.NOERROR && hops < MAX_ALIASES && name.isUnder(apex); hops++) {
      List<DnsRecord> found = records(Question.of(name, asked.type()));
      answers.addAll(found);
      if (found.isEmpty()) {
        authority = List.of(soa());
        rcode = exists(name) ? Rcode.NOERROR : Rcode.NXDOMAIN;
        break;
      }
      if (found.get(0).type() != Type.CNAME || asked.type() == Type.CNAME || asked.isAny()) {
        break;
      }
      name = found.get(0).target();
    }
    boolean served = rcode == Rcode.NOERROR || rcode == Rcode.NXDOMAIN;
    return new DnsMessage(
        query.id(),
        Header.responseFlags(query.flags(), rcode) | (served ? Header.AA : 0),
        query.questions(),
        answers,
        authority,
        List.of(),
        query.edns() == null ? null : Edns.of(Edns.SAFE_PAYLOAD, List.of()));
  }

  /** Answers queries on a UDP port of the host. Replies are never truncated. */
  public void serve(VirtualHost host, int port) {
    host.bindUdp(port, (from, bytes) -> host.sendUdp(port, from, answer(parse(bytes)).toBytes()));
  }

  /** Reads a message that the test expects to be well formed. */
  public static DnsMessage parse(byte[] bytes) {
    try {
      return DnsMessage.parse(bytes);
    } catch (MalformedMessageException e) {
      throw new AssertionError(e);
    }
  }

  private boolean exists(DnsName name) {
    return name.equals(apex)
        || owners.containsKey(name)
        || owners.keySet().stream().anyMatch(owner -> owner.isUnder(name));
  }
}

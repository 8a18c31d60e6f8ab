package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * A name server like BIND on a {@link VirtualNet}: many zones, wildcards, DNAME, delegations, IXFR
 * and NOTIFY. Change a {@link Zone}, then {@link #publish} it. A change that is not published is
 * answered but has no history, as after a reload.
 */
public final class AuthoritativeServer {
  /** What becomes of a transfer request. */
  public enum Transfers {
    INCREMENTAL,
    WHOLE,
    REFUSED,
    STALLED,
    /** The connection ends before the last record. */
    CUT_SHORT
  }

  private record Version(DnsRecord soa, Set<DnsRecord> records) {}

  public static final int PORT = 53;
  private static final int RECORDS_PER_MESSAGE = 3;
  private static final int MAX_VERSIONS = 100;

  private final VirtualNet net;
  private final String address;
  private final Map<Zone, List<Version>> journals = new LinkedHashMap<>();
  private final List<IpEndpoint> notified = new ArrayList<>();
  private VirtualHost host;
  private Transfers transfers = Transfers.INCREMENTAL;
  private Consumer<Question> log = question -> {};
  private Runnable onWholeZone = () -> {};
  private UnaryOperator<DnsMessage> fault = reply -> reply;

  /** Starts it, on UDP and TCP. */
  public AuthoritativeServer(VirtualNet net, String address, Zone... zones) {
    this.net = net;
    this.address = address;
    Arrays.stream(zones).forEach(this::load);
    start();
  }

  public IpEndpoint endpoint() {
    return VirtualNet.endpoint(address, PORT);
  }

  /** Serves the zone as it now is, with no history. */
  public void load(Zone zone) {
    journals.put(zone, new ArrayList<>(List.of(versionOf(zone))));
  }

  public void unload(Zone zone) {
    journals.remove(zone);
  }

  public void alsoNotify(IpEndpoint secondary) {
    notified.add(secondary);
  }

  public void setTransfers(Transfers newTransfers) {
    transfers = newTransfers;
  }

  /** Hears of each query and transfer request. */
  public void logTo(Consumer<Question> newLog) {
    log = newLog;
  }

  /** Runs whenever a transfer request is answered with the whole zone. */
  public void onWholeZone(Runnable listener) {
    onWholeZone = listener;
  }

  /** Rewrites each reply to an ordinary query. Null is silence. */
  public void setFault(UnaryOperator<DnsMessage> newFault) {
    fault = newFault;
  }

  /** Enters the zone's changes in the journal, and sends NOTIFY. */
  public void publish(Zone zone) {
    List<Version> journal = journals.get(zone);
    Version latest = versionOf(zone);
    if (journal.get(journal.size() - 1).soa.equals(latest.soa)) {
      return;
    }
    journal.add(latest);
    if (journal.size() > MAX_VERSIONS) {
      journal.remove(0);
    }
    int flags = Header.opcodeFlags(Opcode.NOTIFY) | Header.AA;
    byte[] notify = DnsMessage.of(1, flags, Question.of(zone.apex(), Type.SOA), null).toBytes();
    if (host != null) {
      notified.forEach(secondary -> host.sendUdp(PORT, secondary, notify));
    }
  }

  public void stop() {
    if (host != null) {
      host.kill();
      host = null;
    }
  }

  /** Starts it again, with its zones and journals, or restarts it. */
  public void start() {
    stop();
    host = net.host(address);
    host.bindUdp(
        PORT, (from, bytes) -> serve(bytes, reply -> host.sendUdp(PORT, from, reply.toBytes())));
    host.listen(
        PORT,
        null,
        (stream, client) ->
            new MessageStream.Listener() {
              @Override
              public void received(byte[] bytes) {
                DnsMessage query = Zone.parse(bytes);
                if (query.questions().get(0).type() == Type.IXFR) {
                  transfer(query, stream);
                } else {
                  serve(bytes, reply -> stream.send(reply.toBytes()));
                }
              }

              @Override
              public void closed(String reason) {}
            });
  }

  /** What a subscriber should hold; null if the server has no authority for the question. */
  public List<DnsRecord> truth(Question question) {
    DnsMessage reply = answer(DnsMessage.of(0, 0, question, null));
    return reply.has(Header.AA)
        ? reply.answers().stream().filter(question::isAnsweredBy).toList()
        : null;
  }

  private void serve(byte[] bytes, Consumer<DnsMessage> send) {
    DnsMessage query = Zone.parse(bytes);
    if (!query.isResponse()) {
      log.accept(query.questions().get(0));
      Optional.ofNullable(fault.apply(answer(query))).ifPresent(send);
    }
  }

  private DnsMessage answer(DnsMessage query) {
    Question asked = query.questions().get(0);
    DnsName name = asked.name();
    Zone zone = zoneOf(asked.type() == Type.DS ? name.parent() : name);
    if (zone == null) {
      return reply(query, Rcode.REFUSED, List.of(), List.of());
    }
    DnsMessage plain = zone.answer(query);
    if (!plain.has(Header.AA)) {
      return plain;
    }
    List<DnsName> path = new ArrayList<>(List.of(name));
    while (!path.get(0).equals(zone.apex())) {
      path.add(0, path.get(0).parent());
    }
    for (DnsName step : path) {
      boolean last = step.equals(name);
      List<DnsRecord> cut = step.equals(zone.apex()) ? List.of() : owned(zone, step, Type.NS);
      if (!cut.isEmpty() && !(last && asked.type() == Type.DS)) {
        return reply(query, 0, List.of(), cut);
      }
      List<DnsRecord> dname = owned(zone, step, Type.DNAME);
      if (!dname.isEmpty() && !last) {
        DnsName target =
            dname.get(0).target().prepend(name.toDnsjava().relativize(step.toDnsjava()).toString());
        DnsRecord alias = DnsRecord.pointing(name, Type.CNAME, dname.get(0).ttl(), target);
        return reply(query, Header.AA, List.of(dname.get(0), alias), List.of());
      }
    }
    if (plain.rcode() != Rcode.NXDOMAIN || !plain.answers().isEmpty()) {
      return plain;
    }
    // RFC 4592 §3.3.1: only the wildcard at the closest name that exists can answer.
    DnsName encloser = name.parent();
    while (!exists(zone, encloser)) {
      encloser = encloser.parent();
    }
    DnsName wildcard = encloser.prepend("*");
    List<DnsRecord> made =
        zone.records(Question.of(wildcard, asked.type())).stream()
            .map(r -> new DnsRecord(name, r.type(), r.dnsClass(), r.ttl(), r.rdata()))
            .toList();
    return exists(zone, wildcard)
        ? reply(query, Header.AA, made, made.isEmpty() ? List.of(zone.soa()) : List.of())
        : plain;
  }

  private static boolean exists(Zone zone, DnsName name) {
    return name.equals(zone.apex()) || zone.all().stream().anyMatch(r -> r.name().isUnder(name));
  }

  private static List<DnsRecord> owned(Zone zone, DnsName name, int type) {
    return zone.records(Question.of(name, type)).stream().filter(r -> r.type() == type).toList();
  }

  private Zone zoneOf(DnsName name) {
    return journals.keySet().stream()
        .filter(zone -> name.isUnder(zone.apex()))
        .max(Comparator.comparingInt(zone -> zone.apex().length()))
        .orElse(null);
  }

  private void transfer(DnsMessage query, MessageStream stream) {
    log.accept(query.questions().get(0));
    Zone zone = zoneOf(query.questions().get(0).name());
    if (zone == null || transfers == Transfers.REFUSED) {
      stream.send(reply(query, Rcode.REFUSED, List.of(), List.of()).toBytes());
    } else if (transfers != Transfers.STALLED) {
      List<DnsRecord> records = changesSince(zone, serialOf(query.authority().get(0)));
      int end = records.size() - (transfers == Transfers.CUT_SHORT ? 1 : 0);
      for (int at = 0; at < end; at += RECORDS_PER_MESSAGE) {
        List<DnsRecord> part = records.subList(at, Math.min(end, at + RECORDS_PER_MESSAGE));
        stream.send(reply(query, Header.AA, part, List.of()).toBytes());
      }
      stream.close();
    }
  }

  private List<DnsRecord> changesSince(Zone zone, int serial) {
    List<DnsRecord> records = new ArrayList<>(List.of(zone.soa()));
    if (zone.serial() - serial <= 0) {
      return records;
    }
    List<Version> journal = journals.get(zone);
    int from = journal.stream().map(version -> serialOf(version.soa)).toList().lastIndexOf(serial);
    boolean published = journal.get(journal.size() - 1).soa.equals(zone.soa());
    if (from < 0 || !published || transfers == Transfers.WHOLE) {
      onWholeZone.run();
      records.addAll(zone.all());
    } else {
      for (int i = from; i + 1 < journal.size(); i++) {
        addOnlyIn(journal.get(i), journal.get(i + 1), records);
        addOnlyIn(journal.get(i + 1), journal.get(i), records);
      }
    }
    records.add(zone.soa());
    return records;
  }

  private static void addOnlyIn(Version version, Version other, List<DnsRecord> records) {
    Map<DnsRecord, Integer> ttls = new HashMap<>();
    other.records.forEach(record -> ttls.put(record, record.ttl()));
    records.add(version.soa);
    version.records.stream().filter(r -> ttls.getOrDefault(r, -1) != r.ttl()).forEach(records::add);
  }

  private static int serialOf(DnsRecord soa) {
    return (int) ((org.xbill.DNS.SOARecord) soa.toDnsjava()).getSerial();
  }

  private static Version versionOf(Zone zone) {
    return new Version(zone.soa(), new LinkedHashSet<>(zone.all()));
  }

  /** A reply whose flags are an RCODE, AA or both. */
  public static DnsMessage reply(
      DnsMessage query, int flags, List<DnsRecord> answers, List<DnsRecord> authority) {
    return new DnsMessage(
        query.id(),
        Header.QR | (query.flags() & Header.RD) | flags,
        query.questions(),
        answers,
        authority,
        List.of(),
        null);
  }
}

package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.Zone;
import java.util.List;
import java.util.function.IntUnaryOperator;
import java.util.function.Supplier;
import org.xbill.DNS.Type;

/**
 * A {@code dns://} server with its own copy of the zone. Without a {@link Quirk} it is like BIND.
 */
final class NameServer extends SimulatedServer {
  private static final long LONGEST_REPLICATION = 60 * SimulationContext.SECOND;

  final AuthoritativeServer server;

  /** How long after a change it may still give the old answer. */
  long lag;

  private final SimulationContext world;
  private final ZoneHistory truth;
  private final Zone zone;
  private AuthoritativeServer.Transfers transfers;
  private Supplier<List<DnsRecord>> content;
  private IntUnaryOperator serial = IntUnaryOperator.identity();
  private long replicationDelay;

  /** The second server behind a balancer, or null. */
  private Zone replica;

  private boolean stopped;

  NameServer(SimulationContext world, ZoneHistory truth, String address, String apex, Quirk quirk) {
    super(address, "dns://" + address);
    this.world = world;
    this.truth = truth;
    zone = new Zone(apex);
    server = new AuthoritativeServer(world.net, address, zone);
    content = () -> truth.recordsOfZone(zone.apex());
    transfers =
        world.chance(60)
            ? AuthoritativeServer.Transfers.INCREMENTAL
            : world.oneOf(List.of(AuthoritativeServer.Transfers.values()));
    switch (quirk) {
      case PACKET_CACHE -> {
        lag = PacketCache.LONGEST_LAG;
        server.setFault(new PacketCache(world));
      }
      case BALANCER -> {
        lag = someDelay();
        replica = new Zone(apex);
        server.setFault(
            reply -> reply.has(Header.AA) && world.chance(50) ? replica.answer(reply) : reply);
      }
      case SECONDARY -> {
        lag = someDelay();
        replicationDelay = lag;
      }
      case UNRELATED_SERIALS -> {
        int offset = world.time.random().nextInt();
        serial = shared -> shared + offset;
      }
      case LETTER_CASE -> changeCase();
      case NO_SERIAL -> hideSerial();
      default -> {}
    }
    server.setTransfers(transfers);
    world.note(() -> "%s: %s, lag %d ms, transfers %s".formatted(url, quirk, lag, transfers));
  }

  private long someDelay() {
    return world.between(100, world.chance(50) ? 5000 : LONGEST_REPLICATION);
  }

  private void changeCase() {
    if (world.chance(50)) {
      content = () -> truth.recordsOfZone(zone.apex()).stream().map(DnsRecord::folded).toList();
    } else if (world.chance(70)) {
      server.setFault(
          reply ->
              reply.withAnswers(
                  reply.answers().stream()
                      .map(record -> compressed(record, reply.questions().get(0).name()))
                      .toList()));
    }
  }

  /** A pointer to an instance of the question's name, with that name as the question spells it. */
  private static DnsRecord compressed(DnsRecord record, DnsName asked) {
    if (record.type() != Type.PTR) {
      return record;
    }
    byte[] target = record.rdata().clone();
    System.arraycopy(asked.wire(), 0, target, target.length - asked.length(), asked.length());
    return new DnsRecord(asked, Type.PTR, record.dnsClass(), record.ttl(), target);
  }

  private void hideSerial() {
    transfers = AuthoritativeServer.Transfers.REFUSED;
    switch (world.between(0, 3)) {
      case 0 -> serial = shared -> 1;
      case 1 -> server.setFault(this::withTimeAsSerial);
      case 2 -> server.setFault(NameServer::withoutSoa);
      default -> server.setFault(NameServer::withoutAuthority);
    }
  }

  /** As Consul and some plug-ins of CoreDNS. */
  private DnsMessage withTimeAsSerial(DnsMessage reply) {
    zone.setSerial((int) (world.now() / SimulationContext.SECOND));
    return zone.answer(reply);
  }

  /** As dnsmasq, which claims authority only for records that it has. */
  private static DnsMessage withoutSoa(DnsMessage reply) {
    List<DnsRecord> answers =
        reply.answers().stream().filter(record -> !Soa.isSoa(record)).toList();
    return AuthoritativeServer.reply(
        reply, reply.rcode() | Header.RA | (answers.isEmpty() ? 0 : Header.AA), answers, List.of());
  }

  /** As a resolver, but with no cache. */
  static DnsMessage withoutAuthority(DnsMessage reply) {
    return AuthoritativeServer.reply(
        reply, reply.rcode() | Header.RA, reply.answers(), reply.authority());
  }

  boolean sendsChanges() {
    return transfers == AuthoritativeServer.Transfers.INCREMENTAL;
  }

  void failWith(int rcode) {
    zone.failWith(rcode);
  }

  @Override
  void start() {
    if (stopped) {
      stopped = false;
      server.start();
    }
  }

  @Override
  void stop() {
    stopped = true;
    server.stop();
  }

  @Override
  void changed(boolean announced) {
    List<DnsRecord> records = content.get();
    int version = serial.applyAsInt(truth.zone.serial());
    if (replica != null) {
      after(lag, () -> replica.replace(records, version));
    }
    after(
        replicationDelay,
        () -> {
          boolean rolledBack = Soa.isAfter(zone.serial(), version);
          zone.replace(records, version);
          if (rolledBack) {
            server.load(zone);
          } else if (announced) {
            server.publish(zone);
          }
        });
  }

  /** The zone's first content is everywhere from the start. */
  private void after(long delay, Runnable job) {
    if (delay == 0 || world.now() == 0) {
      job.run();
    } else {
      world.after(delay, job);
    }
  }

  @Override
  int subscriptions(Question question) {
    return 0;
  }
}

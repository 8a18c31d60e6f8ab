package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;

/** Delivers every datagram, injects faults, and lets the checks observe the traffic. */
final class FaultyNetwork {
  private static final int LONGEST_DELAY = 3000;
  private static final int BRIEF_RECORDS = 6;

  /** A client's UDP port, which learns the order in which its datagrams were sent. */
  interface Port {
    /** A datagram for this port has left the gateway, and may never arrive. */
    void sent(DnsMessage message, long order);

    void received(DnsMessage message, long order);
  }

  private final SimulationContext world;
  private final Map<IpEndpoint, Port> ports = new HashMap<>();
  private final List<VirtualNet.Tap> taps = new ArrayList<>();
  private long order;
  private int lossPercent;
  private int doublePercent;
  private int delayPercent;

  FaultyNetwork(SimulationContext world) {
    this.world = world;
    world.net.setTap(this::sent);
    world.net.setWeather(this::fate);
    world.net.setStreamDelay(
        () ->
            TimeUnit.MILLISECONDS.toNanos(world.between(1, world.chance(delayPercent) ? 300 : 5)));
  }

  void setWeather(int loss, int doubling, int delay) {
    world.note(
        () -> "weather: %d%% lost, %d%% doubled, %d%% late".formatted(loss, doubling, delay));
    lossPercent = loss;
    doublePercent = doubling;
    delayPercent = delay;
  }

  void bind(IpEndpoint at, Port port) {
    ports.put(at, port);
  }

  void tap(VirtualNet.Tap tap) {
    taps.add(tap);
  }

  /** The place of the latest datagram in the order of sending. */
  long order() {
    return order;
  }

  /** Sends from a bound port, and reports each copy that a running gateway gets. */
  void send(IpEndpoint from, GatewayNode to, DnsMessage message, Runnable arrived) {
    byte[] bytes = message.toBytes();
    for (long delay : delays()) {
      world.time.after(
          delay,
          () -> {
            if (to.isListening()) {
              arrived.run();
              world.net.send(from, to.endpoint(), bytes);
            }
          });
    }
  }

  private void sent(IpEndpoint from, IpEndpoint to, byte[] bytes) {
    order++;
    world.absorb(bytes);
    world.note(() -> from + " > " + to + " " + describe(bytes));
    taps.forEach(tap -> tap.sent(from, to, bytes));
  }

  private List<Long> fate(IpEndpoint from, IpEndpoint to, byte[] bytes) {
    if (ports.containsKey(from)) {
      return VirtualNet.AT_ONCE;
    }
    List<Long> delays = delays();
    Port port = ports.get(to);
    if (port == null) {
      return delays;
    }
    DnsMessage message = Zone.parse(bytes);
    long place = order;
    port.sent(message, place);
    delays.forEach(delay -> world.time.after(delay, () -> port.received(message, place)));
    return VirtualNet.LOST;
  }

  private List<Long> delays() {
    List<Long> delays =
        world.chance(lossPercent)
            ? VirtualNet.LOST
            : world.chance(doublePercent) ? List.of(delay(), delay()) : List.of(delay());
    if (delays.size() != 1 || delays.get(0) > TimeUnit.MILLISECONDS.toNanos(2)) {
      world.note(
          () -> "  arrives after " + delays.stream().map(TimeUnit.NANOSECONDS::toMillis).toList());
    }
    return delays;
  }

  private long delay() {
    return TimeUnit.MILLISECONDS.toNanos(
        world.chance(delayPercent) ? world.between(3, LONGEST_DELAY) : 2);
  }

  private static String describe(byte[] bytes) {
    DnsMessage message = Zone.parse(bytes);
    LlqOption llq = LlqOption.firstIn(message);
    return "#%04x %s %s%s %s"
        .formatted(
            message.id(),
            message.isResponse() ? Rcode.string(message.rcode()) : Opcode.string(message.opcode()),
            message.questions(),
            llq == null
                ? ""
                : " %s %x %s lease %d"
                    .formatted(
                        List.of("", "SETUP", "REFRESH", "EVENT").get(llq.opcode()),
                        llq.id(),
                        LlqOption.errorName(llq.error()),
                        llq.leaseSeconds()),
            brief(message.answers()));
  }

  static String brief(Collection<DnsRecord> records) {
    return records.stream()
        .limit(BRIEF_RECORDS)
        .map(record -> (record.isRemove() ? "-" : "") + record.rdataText())
        .collect(
            Collectors.joining(
                " ", "[", records.size() > BRIEF_RECORDS ? " of " + records.size() + "]" : "]"));
  }
}

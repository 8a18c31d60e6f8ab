package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/** PowerDNS's default caches: one of answers, behind one of whole replies. */
final class PacketCache implements UnaryOperator<DnsMessage> {
  private static final long TTL = 20 * SimulationContext.SECOND;
  private static final long NEGATIVE_TTL = 60 * SimulationContext.SECOND;
  static final long LONGEST_LAG = TTL + NEGATIVE_TTL;

  private record Entry(DnsMessage reply, long expiresAt) {}

  private record Packet(Question question, int flags) {}

  private final SimulationContext world;
  private final Map<Question, Entry> answers = new HashMap<>();
  private final Map<Packet, Entry> packets = new HashMap<>();

  PacketCache(SimulationContext world) {
    this.world = world;
  }

  @Override
  public DnsMessage apply(DnsMessage current) {
    if (!current.has(Header.AA)) {
      return current;
    }
    Question question = current.questions().get(0);
    Packet packet = new Packet(question, current.flags() & (Header.RD | Header.CD));
    DnsMessage cached =
        lookUp(
            packets,
            packet,
            TTL,
            () ->
                lookUp(
                    answers,
                    question,
                    current.answers().isEmpty() ? NEGATIVE_TTL : TTL,
                    () -> current));
    return AuthoritativeServer.reply(
        current, Header.AA | cached.rcode(), cached.answers(), cached.authority());
  }

  private <K> DnsMessage lookUp(Map<K, Entry> cache, K key, long ttl, Supplier<DnsMessage> miss) {
    Entry entry = cache.get(key);
    if (entry == null || entry.expiresAt <= world.now()) {
      entry = new Entry(miss.get(), world.now() + ttl);
      cache.put(key, entry);
    }
    return entry.reply;
  }
}

package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.xbill.DNS.Type;

/**
 * Follows questions at an ordinary authoritative server. It watches the serial of each zone that
 * has live questions, learns by IXFR which names have changed, and asks those questions again.
 * Answers always come from queries: a transfer only says what to ask.
 */
public final class ZoneSource implements Source {
  /** A reply to ANY may be any part of the records (RFC 8482 §4). */
  public static final SourceKind KIND =
      new SourceKind(
          "dns",
          53,
          List.of("dns", "key"),
          Set.of(SourceKind.Trait.TAKES_UPDATES),
          question -> !question.isAny(),
          ZoneSource::new);

  private final ZoneServer server;
  private final Map<Question, WatchedZone> zones = new HashMap<>();
  private final Set<ZoneWatch> questions = new LinkedHashSet<>();

  private ZoneSource(SourceEnvironment environment, SourceConfig config) {
    server = ZoneServer.of(environment.network(), environment.exchange(), config);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    ZoneWatch watch = new ZoneWatch(this, server, question, listener);
    questions.add(watch);
    watch.start();
    return watch;
  }

  /**
   * Checks the closest watched zone at or above the name, after a NOTIFY or a relayed update. Calls
   * that come close together are merged.
   */
  @Override
  public void checkNow(DnsName nameInZone) {
    for (DnsName name = nameInZone; ; name = name.parent()) {
      WatchedZone zone = zones.get(Question.of(name, Type.SOA));
      if (zone != null) {
        zone.checkSoon();
      }
      if (zone != null || name.isRoot()) {
        return;
      }
    }
  }

  @Override
  public void close() {
    List.copyOf(questions).forEach(ZoneWatch::close);
  }

  WatchedZone zoneOf(DnsRecord soa) {
    return zones.computeIfAbsent(
        new Question(soa.name(), Type.SOA, soa.dnsClass()),
        key -> new WatchedZone(server, key, Soa.serial(soa), () -> zones.remove(key)));
  }

  void forget(ZoneWatch question) {
    questions.remove(question);
  }
}

package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.FollowedZone;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneChange;
import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Follows questions at an ordinary DNS server. It watches the serial of each zone that has live
 * questions, learns by IXFR which names have changed, and asks those questions again. Where the
 * server shows no zone of its own, it polls each question.
 */
public final class ZoneSource implements Source {
  private static final Duration POLL_GAP = Duration.ofMillis(250);

  /** A reply to ANY may be any part of the records (RFC 8482 §4). */
  public static final SourceKind KIND =
      new SourceKind(
          "dns",
          53,
          List.of("dns", "key"),
          Set.of(SourceKind.Trait.TAKES_UPDATES, SourceKind.Trait.FOLLOWS_ZONES),
          question -> !question.isAny(),
          ZoneSource::new);

  private final ZoneServer server;
  private final Map<Question, WatchedZone> zones = new LinkedHashMap<>();
  private final Set<ZoneWatch> polled = new LinkedHashSet<>();
  private final Alarm pollAlarm;
  private final Cooldown pollGap;
  private final Set<ZoneWatch> questions = new LinkedHashSet<>();

  private ZoneSource(SourceEnvironment environment, SourceConfig config) {
    server = ZoneServer.of(environment.network(), environment.exchange(), config);
    pollGap = new Cooldown(server.loop(), POLL_GAP);
    pollAlarm = new Alarm(server.loop(), this::pollAll);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    ZoneWatch watch = new ZoneWatch(this, server, question, listener);
    questions.add(watch);
    watch.start();
    return watch;
  }

  /**
   * Checks the closest watched zone at or above the name, and the polled questions, after a NOTIFY
   * or a relayed update. Calls that come close together are merged.
   */
  @Override
  public void checkNow(DnsName nameInZone) {
    if (!polled.isEmpty()) {
      pollAlarm.setWithin(pollGap.remainingNanos());
    }
    for (DnsName name = nameInZone; ; name = name.parent()) {
      WatchedZone zone = zones.get(Question.of(name, Type.SOA));
      if (zone != null) {
        zone.checker.notified();
      }
      if (zone != null || name.isRoot()) {
        return;
      }
    }
  }

  @Override
  public FollowedZone followZone(DnsName apex, Consumer<ZoneChange> listener) {
    return zone(Question.of(apex, Type.SOA), null).followers().add(listener);
  }

  @Override
  public FollowMethod method(DnsName zone) {
    return Stream.concat(
            zones.values().stream()
                .filter(each -> each.apex().isUnder(zone) || zone.isUnder(each.apex()))
                .map(WatchedZone::method),
            polled.stream()
                .filter(each -> each.question().name().isUnder(zone))
                .map(ZoneWatch::pollingMethod))
        .max(Comparator.naturalOrder())
        .orElse(FollowMethod.NONE);
  }

  @Override
  public void close() {
    pollAlarm.cancel();
    List.copyOf(questions).forEach(ZoneWatch::close);
    List.copyOf(zones.values()).forEach(zone -> zone.followers().cancelAll());
  }

  WatchedZone zoneOf(DnsRecord soa) {
    WatchedZone zone = zone(new Question(soa.name(), Type.SOA, soa.dnsClass()), Soa.serial(soa));
    zone.offer(Soa.serial(soa));
    return zone;
  }

  void setPolled(ZoneWatch question, boolean isPolled) {
    if (isPolled) {
      polled.add(question);
    } else {
      polled.remove(question);
    }
  }

  void forget(ZoneWatch question) {
    questions.remove(question);
  }

  private WatchedZone zone(Question soa, @Nullable Integer serial) {
    return zones.computeIfAbsent(
        soa, key -> new WatchedZone(server, key, serial, () -> zones.remove(key)));
  }

  private void pollAll() {
    pollGap.start();
    polled.forEach(question -> question.ask(server.polls()));
  }
}

package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.Link;
import io.llqgateway.internal.source.LinkCounts;
import io.llqgateway.internal.source.LinkZone;
import io.llqgateway.internal.source.SourceOutage;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One network interface whose devices are served, in however many zones. It logs and counts for
 * them all.
 */
final class LinkUpstream {
  private static final Logger LOG = LoggerFactory.getLogger(LinkUpstream.class);

  final Link link;
  private final String label;
  private final MeterRegistry registry;
  private final LinkCounts counts = new LinkCounts();
  private final List<Meter> meters = new ArrayList<>();
  private volatile boolean up;
  private int zones;

  LinkUpstream(RouterContext context, LinkZone zone) {
    String name = zone.url().interfaceName();
    label = zone.label();
    registry = context.gateway.meters();
    link =
        Objects.requireNonNull(zone.kind().links())
            .open(context.environment.network(), name, counts, this::stateChanged);
    Tags tags = Tags.of("interface", name);
    meters.add(
        Gauge.builder("llq.gateway.link.records", counts.records, AtomicInteger::get)
            .description("Records in a link's cache")
            .tags(tags)
            .register(registry));
    meters.add(
        Gauge.builder("llq.gateway.link.questions", counts.questions, AtomicInteger::get)
            .description("Questions that are being asked on a link")
            .tags(tags)
            .register(registry));
    for (LinkCounts.Event event : LinkCounts.Event.values()) {
      meters.add(
          FunctionCounter.builder(
                  "llq.gateway.link.activity", counts, each -> (double) each.get(event))
              .description("A link's packets, dropped records and refused questions")
              .tags(tags.and("activity", event.name().toLowerCase(Locale.ROOT)))
              .register(registry));
    }
  }

  /** Any thread may call. */
  boolean isUp() {
    return up;
  }

  void retain() {
    zones++;
  }

  /** Returns whether that was its last zone, and it has closed. */
  boolean release() {
    if (--zones == 0) {
      link.close();
      meters.forEach(registry::remove);
    }
    return zones == 0;
  }

  UpstreamStatus status(DnsName zone, int questions) {
    SourceOutage outage = link.outage();
    UpstreamStatus.State state =
        up
            ? UpstreamStatus.State.UP
            : outage == null ? UpstreamStatus.State.UNKNOWN : UpstreamStatus.State.DOWN;
    FollowMethod method = up ? FollowMethod.MULTICAST : FollowMethod.NONE;
    return new UpstreamStatus(
        zone,
        label,
        "",
        false,
        state,
        questions,
        outage == null ? "" : outage.reason(),
        method.label(),
        method.delay(Duration.ZERO));
  }

  private void stateChanged() {
    up = link.isUp();
    SourceOutage outage = link.outage();
    if (outage == null) {
      LOG.info("upstream {} is up", label);
    } else {
      LOG.warn("upstream {} is down: {}", label, outage.reason());
    }
  }
}

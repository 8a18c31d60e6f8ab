package io.llqgateway.internal.upstream;

import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.kinds.SourceKinds;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.MultiGauge;
import io.micrometer.core.instrument.Tags;
import java.util.ArrayList;
import java.util.Collection;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;

/** The meters of upstreams. Labels come from the settings alone, never from discovery. */
final class UpstreamMeters {
  private final MeterRegistry meters;
  private final Map<SourceKind, SourceObserver> observers = new HashMap<>();
  private final MultiGauge up;
  private final MultiGauge polling;
  private final MultiGauge behind;

  UpstreamMeters(MeterRegistry meters) {
    this.meters = meters;
    SourceKinds.ALL.forEach(this::observer);
    up =
        MultiGauge.builder("llq.gateway.upstream.up")
            .description("Whether any address of a configured upstream is healthy")
            .register(meters);
    polling =
        MultiGauge.builder("llq.gateway.upstream.polling")
            .description("Whether a configured llq:// upstream is polled because it declines LLQs")
            .register(meters);
    behind =
        MultiGauge.builder("llq.gateway.upstream.behind")
            .description(
                "Whether an upstream's answers are held back, as older than those that clients have")
            .register(meters);
  }

  SourceObserver observer(SourceKind kind) {
    return observers.computeIfAbsent(kind, key -> new Observer(meters, kind.scheme()));
  }

  void show(Collection<Upstream> upstreams, Collection<ServedLinks.Served> links) {
    Map<Tags, Upstream> tagged = new LinkedHashMap<>();
    for (Upstream upstream : upstreams) {
      tagged.putIfAbsent(
          Tags.of("zone", upstream.spec().zone().toString(), "upstream", upstream.label()),
          upstream);
    }
    List<MultiGauge.Row<?>> health = rows(tagged, server -> server.condition().isUp());
    for (ServedLinks.Served link : links) {
      Tags tags = Tags.of("zone", link.zone().apex().toString(), "upstream", link.zone().label());
      health.add(MultiGauge.Row.of(tags, link.upstream(), each -> each.isUp() ? 1 : 0));
    }
    up.register(health, true);
    polling.register(rows(tagged, server -> server.condition().isPolled()), true);
    behind.register(rows(tagged, server -> server.condition().questionsBehind() > 0), true);
  }

  private static List<MultiGauge.Row<?>> rows(
      Map<Tags, Upstream> tagged, Predicate<UpstreamServer> test) {
    List<MultiGauge.Row<?>> rows = new ArrayList<>();
    tagged.forEach(
        (tags, upstream) ->
            rows.add(
                MultiGauge.Row.of(
                    tags, upstream, each -> each.servers().stream().anyMatch(test) ? 1 : 0)));
    return rows;
  }

  private static final class Observer implements SourceObserver {
    private final AtomicInteger subscriptions = new AtomicInteger();
    private final Map<Activity, Counter> counters = new EnumMap<>(Activity.class);

    Observer(MeterRegistry meters, String protocol) {
      Gauge.builder("llq.gateway.upstream.subscriptions", subscriptions, AtomicInteger::get)
          .description("Questions followed at upstream servers")
          .tag("protocol", protocol)
          .strongReference(true)
          .register(meters);
      for (Activity activity : Activity.values()) {
        counters.put(
            activity,
            Counter.builder("llq.gateway.upstream.activity")
                .description(
                    "Setups, events, queries, repairs, transfers, NOTIFYs and ignored messages")
                .tags("protocol", protocol, "activity", activity.name().toLowerCase(Locale.ROOT))
                .register(meters));
      }
    }

    @Override
    public void subscriptionsChanged(int difference) {
      subscriptions.addAndGet(difference);
    }

    @Override
    public void count(Activity activity) {
      Objects.requireNonNull(counters.get(activity)).increment();
    }
  }
}

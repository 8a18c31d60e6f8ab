package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** Observes the hubs' feeds, as evidence of when one was behind another. */
final class Hubs {
  /** For this long, an edge may not yet have noticed that a hub's feed has ended or is stale. */
  private static final long AFTERLIFE = 30 * SimulationContext.SECOND;

  private final SimulationContext world;
  private final ZoneHistory truth;
  private final List<Feed> feeds = new ArrayList<>();
  private final Evidence disputed;

  Hubs(SimulationContext world, ZoneHistory truth) {
    this.world = world;
    this.truth = truth;
    disputed = new Evidence(world);
  }

  boolean disagreedAbout(DnsRecord record) {
    observe();
    return disputed.covers(record);
  }

  /** Notes the records about which two hubs disagree now. */
  void observe() {
    for (int i = 0; i < feeds.size(); i++) {
      feeds.subList(0, i).forEach(feeds.get(i)::compareWith);
    }
  }

  /** The same listener, with a record of what it is told. */
  SourceListener watch(GatewayNode hub, Question question, SourceListener listener) {
    return new Feed(hub, question, listener);
  }

  private final class Feed implements SourceListener {
    private final GatewayNode hub;
    private final Question question;
    private final SourceListener listener;
    private final Set<DnsRecord> records = new HashSet<>();
    private long reportedAt;
    private Long lostAt;

    Feed(GatewayNode hub, Question question, SourceListener listener) {
      this.hub = hub;
      this.question = question;
      this.listener = listener;
    }

    @Override
    public void changed(RecordSet all) {
      observe();
      lostAt = null;
      records.clear();
      reported(all.list());
      listener.changed(all);
    }

    @Override
    public void lost(SourceOutage outage) {
      if (lostAt == null) {
        lostAt = world.now();
      }
      listener.lost(outage);
    }

    private void reported(List<DnsRecord> added) {
      added.forEach(record -> records.add(truth.key(record)));
      reportedAt = world.now();
      feeds.removeIf(other -> other.hub.equals(hub) && other.question.equals(question));
      feeds.add(this);
      observe();
    }

    private void compareWith(Feed other) {
      if (other.question.equals(question)
          && !other.records.equals(records)
          && mayBeHeard()
          && other.mayBeHeard()) {
        Stream.concat(records.stream(), other.records.stream())
            .filter(record -> records.contains(record) != other.records.contains(record))
            .forEach(disputed::add);
      }
    }

    private boolean mayBeHeard() {
      if (lostAt != null && world.now() - lostAt >= AFTERLIFE) {
        return false;
      }
      return world.now() - reportedAt < AFTERLIFE || hub.hasFeed(question);
    }
  }
}

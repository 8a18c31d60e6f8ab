package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.failover.FailoverScheduler;
import io.llqgateway.internal.source.failover.FailoverWatch;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.failover.SourceSelector;
import io.llqgateway.internal.source.zone.ZoneSource;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Follows the questions that an upstream refers to other servers: at the upstream without a zone if
 * that serves them, or else through the resolver. With neither, they have no answers.
 */
final class ChildZones {
  private final Router router;

  private final FailoverScheduler scheduler;
  private final Level viaRoot = new Level(this::planAtRoot);
  private final Level viaResolver = new Level(this::planAtResolver);
  private final SharedSource resolverLevel = permanent(viaResolver);
  private final SharedSource noAnswers;
  private final Loop loop;

  ChildZones(Router router, Loop loop, FailoverScheduler scheduler) {
    this.router = router;
    this.loop = loop;
    this.scheduler = scheduler;
    noAnswers = permanent(new NoAnswers(loop));
  }

  /** Null if a referral by a server of this configured zone is no delegation, but a fault. */
  @Nullable Source below(DnsName zone, SharedSource parent, DnsName cut) {
    // Other sources do not check that the server has authority above the cut.
    boolean delegated =
        cut.isUnder(zone)
            && !cut.equals(zone)
            && (!zone.isRoot() || parent.kind().has(SourceKind.Trait.FOLLOWS_ZONES));
    return !delegated ? null : zone.isRoot() ? viaResolver : viaRoot;
  }

  void replanAll() {
    viaRoot.replanAll();
    viaResolver.replanAll();
  }

  private SourceSelector.Plan planAtRoot(FailoverWatch failover) {
    DnsName zone = router.routeOf(failover.question());
    if (zone == null || zone.isRoot()) {
      return Router.UNCOVERED;
    }
    ZoneUpstreams root = router.groupAt(DnsName.ROOT);
    List<SharedSource> sources =
        new ArrayList<>(root == null ? List.of() : root.plan(failover).sharedSources());
    // The parent's own servers have referred the question, and a source takes it only once.
    List<UpstreamServer> parents =
        router.groupOf(router.routingName(failover.question())).servers();
    sources.removeIf(source -> parents.stream().anyMatch(server -> server.owns(source)));
    if (sources.stream()
        .map(failover::outageAt)
        .allMatch(outage -> outage != null && outage.kind() == SourceOutage.Kind.REFUSED)) {
      sources.add(resolverLevel);
    }
    return new SourceSelector.Plan(sources, null);
  }

  private SourceSelector.Plan planAtResolver(FailoverWatch failover) {
    if (router.routeOf(failover.question()) == null) {
      return Router.UNCOVERED;
    }
    return new SourceSelector.Plan(
        List.of(router.hasResolver() ? router.discovered : noAnswers), null);
  }

  private static SharedSource permanent(Source source) {
    SharedSource shared = new SharedSource(ZoneSource.KIND, null, () -> source, () -> {});
    shared.retain();
    return shared;
  }

  private record NoAnswers(Loop loop) implements Source {
    @Override
    public Watch open(Question question, SourceListener listener) {
      Cancellable report = loop.schedule(0, () -> listener.changed(RecordSet.EMPTY));
      return new Watch() {
        @Override
        public void audit() {}

        @Override
        public void close() {
          report.cancel();
        }
      };
    }

    @Override
    public void close() {}
  }

  /** One watch for each question, however many of the parent's servers refer it here. */
  private final class Level implements Source, SourceSelector {
    private final Function<FailoverWatch, Plan> planner;
    private final Map<Question, SharedWatch> open = new LinkedHashMap<>();

    Level(Function<FailoverWatch, Plan> planner) {
      this.planner = planner;
    }

    @Override
    public Watch open(Question question, SourceListener listener) {
      SharedWatch shared = open.get(question);
      if (shared == null) {
        shared = new SharedWatch(loop, question, this, scheduler);
        open.put(question, shared);
        shared.failover.start();
      }
      return shared.add(listener);
    }

    void replanAll() {
      open.values().forEach(shared -> shared.failover.replanSoon());
    }

    @Override
    public Plan plan(FailoverWatch failover) {
      return planner.apply(failover);
    }

    @Override
    public void observed(FailoverWatch failover, SharedSource sharedSource, Outcome outcome) {}

    @Override
    public void closed(FailoverWatch failover) {
      open.remove(failover.question());
    }

    @Override
    public void close() {}
  }
}

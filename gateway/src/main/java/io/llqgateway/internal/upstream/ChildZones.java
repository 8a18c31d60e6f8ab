package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ChangeReporter;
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
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Follows the questions that an upstream refers to other servers: at the upstream without a zone if
 * that serves them, or else through the resolver. With neither, they have no answers.
 */
final class ChildZones {
  private static final Duration AUDIT_CHECK_GAP = Duration.ofMillis(50);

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

  /** Call it before the questions are replanned, so that none is open twice at one source. */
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
    private final Map<Question, Joined> open = new LinkedHashMap<>();

    Level(Function<FailoverWatch, Plan> planner) {
      this.planner = planner;
    }

    @Override
    public Watch open(Question question, SourceListener listener) {
      Joined joined = open.get(question);
      if (joined == null) {
        joined = new Joined(question, this);
        open.put(question, joined);
        joined.failover.start();
      }
      return joined.add(listener);
    }

    void replanAll() {
      open.values().forEach(joined -> joined.failover.replanSoon());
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

  private final class Joined implements SourceListener {
    private final FailoverWatch failover;
    private final Set<ChangeReporter> members = new LinkedHashSet<>();
    private Consumer<ChangeReporter> lastReport = member -> {};

    Joined(Question question, SourceSelector selector) {
      failover = new FailoverWatch(question, this, selector, scheduler);
    }

    Watch add(SourceListener listener) {
      ChangeReporter member = new ChangeReporter(listener);
      members.add(member);
      // The question may have had newer answers from the parent than the child's last ones.
      failover.audit();
      loop.execute(() -> reportAfterAudit(member));
      return new Watch() {
        @Override
        public void audit() {
          failover.audit();
        }

        @Override
        public boolean isAuditing() {
          return failover.isAuditing();
        }

        @Override
        public boolean seesWildcards() {
          return failover.seesWildcards();
        }

        @Override
        public boolean lags() {
          return failover.lags();
        }

        @Override
        public void close() {
          member.close();
          if (members.remove(member) && members.isEmpty()) {
            failover.close();
          }
        }
      };
    }

    private void reportAfterAudit(ChangeReporter member) {
      if (failover.isAuditing() && members.contains(member)) {
        loop.schedule(AUDIT_CHECK_GAP, () -> reportAfterAudit(member));
      } else {
        lastReport.accept(member);
      }
    }

    @Override
    public void changed(RecordSet records) {
      tell(member -> member.report(records));
    }

    @Override
    public void lost(SourceOutage outage) {
      tell(member -> member.lose(outage));
    }

    private void tell(Consumer<ChangeReporter> report) {
      lastReport = report;
      List.copyOf(members).forEach(report);
    }
  }
}

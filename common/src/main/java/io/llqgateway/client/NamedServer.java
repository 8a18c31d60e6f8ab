package io.llqgateway.client;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.failover.FailoverScheduler;
import io.llqgateway.internal.source.failover.FailoverWatch;
import io.llqgateway.internal.source.failover.ServerLookup;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.failover.SourceSelector;
import io.llqgateway.internal.source.llq.LlqSource;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * The server that the user named, at whichever of its addresses works. Its name is looked up again
 * after an outage, as it may have moved.
 */
final class NamedServer implements Source, SourceSelector {
  private static final Duration LOOKUP_GAP = Duration.ofSeconds(5);

  private final SourceEnvironment environment;
  private final SourceKind kind;
  private final Duration checkInterval;
  private final ServerLookup lookup;
  private final FailoverScheduler scheduler;
  private final Alarm lookupAlarm;
  private final Set<FailoverWatch> failovers = new LinkedHashSet<>();
  private Map<ServerLookup.Target, SharedSource> sharedSources = Map.of();

  NamedServer(SourceEnvironment environment, ServerUrl url, Duration checkInterval) {
    this.environment = environment;
    this.kind = url.kind();
    this.checkInterval = checkInterval;
    Loop loop = environment.network().loop();
    lookup = new ServerLookup(environment.network(), url);
    scheduler = new FailoverScheduler(loop);
    lookupAlarm = new Alarm(loop, () -> lookup.lookUp(this::lookedUp));
  }

  @Override
  public FailoverWatch open(Question question, SourceListener listener) {
    FailoverWatch failover = new FailoverWatch(question, listener, this, scheduler);
    failovers.add(failover);
    if (sharedSources.isEmpty()) {
      lookupAlarm.setWithin(0);
    } else {
      failover.start();
    }
    return failover;
  }

  @Override
  public void close() {
    lookupAlarm.cancel();
    List.copyOf(failovers).forEach(FailoverWatch::close);
  }

  @Override
  public Plan plan(FailoverWatch failover) {
    // A certificate that fails at one address says more than silence at another.
    SourceOutage reason =
        sharedSources.values().stream()
            .map(failover::outageAt)
            .filter(outage -> outage != null && outage.kind() != SourceOutage.Kind.UNREACHABLE)
            .findFirst()
            .orElse(lookup.outage());
    return new Plan(List.copyOf(sharedSources.values()), reason);
  }

  @Override
  public void observed(FailoverWatch failover, SharedSource sharedSource, Outcome outcome) {
    if (outcome == Outcome.OUTAGE) {
      lookupAlarm.setWithin(LOOKUP_GAP.toNanos());
    }
  }

  @Override
  public void closed(FailoverWatch failover) {
    failovers.remove(failover);
  }

  private Source create(SourceConfig config) {
    Source source = kind.create(environment, config);
    return kind.equals(LlqSource.KIND) ? new EmptyAckCheck(source, environment, config) : source;
  }

  private void lookedUp() {
    if (lookup.failures() > 0 && !failovers.isEmpty()) {
      lookupAlarm.setIn(LOOKUP_GAP);
    }
    Map<ServerLookup.Target, SharedSource> found = new LinkedHashMap<>();
    for (ServerLookup.Target target : lookup.targets()) {
      SourceConfig config =
          new SourceConfig(
              target.direct().address(),
              target.direct().tls(),
              target.queries(),
              ServerPolicy.CONFIGURED,
              checkInterval,
              SourceObserver.NONE);
      found.put(
          target,
          sharedSources.getOrDefault(
              target, new SharedSource(kind, config.address(), () -> create(config), () -> {})));
    }
    sharedSources = found;
    failovers.forEach(FailoverWatch::replanSoon);
  }
}

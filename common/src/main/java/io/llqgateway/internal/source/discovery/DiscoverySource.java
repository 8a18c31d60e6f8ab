package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.SerialCancellable;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceFactory;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.failover.FailoverScheduler;
import io.llqgateway.internal.source.failover.FailoverWatch;
import io.llqgateway.internal.source.failover.LoopProbes;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.failover.SourceSelector;
import io.llqgateway.internal.source.poll.PollingRule;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Follows each question wherever its zone says: by DNS Push, else by LLQ, else by polling the
 * resolver. Discovery is repeated for each new question, before each poll and after an outage.
 */
public final class DiscoverySource implements Source {
  private static final Backoff RETRY = new Backoff(Duration.ofSeconds(5), Duration.ofMinutes(15));
  private static final Duration SEARCH_GAP = Duration.ofSeconds(1);
  private static final Duration LOOP_CHECK_LIFETIME = Duration.ofDays(365);
  private static final int MAX_LOOP_CHECKS = 4096;

  /** A discovered server in use, with the zone that first led to it. */
  public record Server(DnsName zone, DiscoveredEndpoint endpoint, int questions, boolean failing) {}

  private record Route(DnsName zone, DiscoveredEndpoint endpoint) {}

  private final Loop loop;
  private final DnsExchange exchange;
  private final Resolver resolver;
  private final DiscoveryRules rules;
  private final @Nullable LoopProbes probes;
  private final Discovery discovery;
  private final DiscoveredServers servers;
  private final FailoverScheduler scheduler;
  private final Map<Question, DiscoveredQuestion> questions = new LinkedHashMap<>();
  private final Map<DnsName, Set<DiscoveredQuestion>> byZone = new HashMap<>();
  private final ExpiringMap<Route, LoopProbes.Check> loopChecks;

  /** Only a gateway can be part of a loop, so a client passes no probes. */
  public DiscoverySource(
      SourceEnvironment environment,
      Resolver resolver,
      DiscoveryRules rules,
      SourceFactory sources,
      @Nullable LoopProbes probes) {
    this.loop = environment.network().loop();
    this.exchange = environment.exchange();
    this.loopChecks = new ExpiringMap<>(loop, MAX_LOOP_CHECKS, LOOP_CHECK_LIFETIME);
    this.resolver = resolver;
    this.rules = rules;
    this.probes = probes;
    this.discovery = new Discovery(loop, resolver);
    this.servers = new DiscoveredServers(environment, sources, rules, resolver, this::beforePoll);
    this.scheduler = new FailoverScheduler(loop);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    DiscoveredQuestion discovered = new DiscoveredQuestion(question, listener);
    questions.put(question, discovered);
    discovered.search();
    return discovered.failover;
  }

  @Override
  public void close() {
    List.copyOf(questions.values()).forEach(discovered -> discovered.failover.close());
    loopChecks.values().forEach(LoopProbes.Check::end);
  }

  /** Repeats at once the discovery and the polls that former resolvers may have failed. */
  public void resolversChanged() {
    discovery.forget();
    servers.pollNow();
    for (DiscoveredQuestion discovered : List.copyOf(questions.values())) {
      discovered.searchAfresh();
    }
  }

  /** Applies changed rules to the open questions. */
  public void reconfigure() {
    questions.values().forEach(discovered -> discovered.failover.replanSoon());
  }

  public List<Server> servers() {
    return servers.list();
  }

  /** Passes another gateway's loop probe to where a subscription in its zone would go. */
  public Cancellable passProbe(DnsMessage probe, DnsExchange.Callback<DnsMessage> callback) {
    SerialCancellable steps = new SerialCancellable();
    Consumer<ServerSearch.Result> send =
        found -> {
          Optional<DiscoveredEndpoint> first =
              found.endpoints().stream()
                  .filter(each -> objection(found.zone(), each) == null)
                  .findFirst();
          steps.now(
              first.isPresent()
                  ? exchange.query(servers.direct(first.get()), probe, callback)
                  : resolver.query(probe, callback));
        };
    steps.now(ServerSearch.start(discovery, probe.questions().get(0).name().parent(), send));
    return steps;
  }

  private void beforePoll(Question question) {
    DiscoveredQuestion discovered = questions.get(question);
    if (discovered != null && discovered.searchGap.isOver()) {
      discovered.search();
    }
  }

  private DiscoveryRules.@Nullable Objection objection(DnsName zone, DiscoveredEndpoint endpoint) {
    LoopProbes.Check check = loopChecks.get(new Route(zone, endpoint));
    if (rules.isSelf(endpoint) || (check != null && check.isLooping())) {
      return DiscoveryRules.Objection.LOOP;
    }
    return rules.bans(endpoint.address()) ? DiscoveryRules.Objection.ADDRESS : null;
  }

  private void replanZone(DnsName zone) {
    byZone.getOrDefault(zone, Set.of()).forEach(discovered -> discovered.failover.replanSoon());
  }

  /** One question, and what discovery has found for it. */
  private final class DiscoveredQuestion implements SourceSelector {
    private final FailoverWatch failover;
    private final Alarm retry = new Alarm(loop, this::search);
    private ServerSearch.@Nullable Result found;
    private @Nullable Cancellable searching;
    private final Cooldown searchGap = new Cooldown(loop, SEARCH_GAP);
    private int retries;
    private final List<DiscoveredEndpoint> passedOver = new ArrayList<>(0);

    DiscoveredQuestion(Question question, SourceListener listener) {
      this.failover = new FailoverWatch(question, listener, this, scheduler);
    }

    void search() {
      if (searching == null) {
        searching = ServerSearch.start(discovery, failover.question().nameInZone(), this::searched);
      }
    }

    void searchAfresh() {
      if (searching != null) {
        searching.cancel();
        searching = null;
      }
      retries = 0;
      retry.cancel();
      search();
    }

    private void searched(ServerSearch.Result result) {
      searching = null;
      searchGap.start();
      ServerSearch.Result before = found;
      // A new draw among the same servers, or a failed lookup, is no reason to leave a server.
      if (before == null
          || (result.complete()
              ? !Set.copyOf(result.endpoints()).equals(Set.copyOf(before.endpoints()))
              : result.endpoints().size() > before.endpoints().size())) {
        leaveZone();
        found = result;
        passedOver.clear();
        byZone.computeIfAbsent(result.zone(), zone -> new LinkedHashSet<>()).add(this);
      }
      if (!result.complete() || (before != null && failover.sharedSource() == null)) {
        retryLater();
      } else {
        retries = 0;
      }
      for (DiscoveredEndpoint endpoint : result.endpoints()) {
        LoopProbes.Check check = loopChecks.get(new Route(result.zone(), endpoint));
        if (check != null && check.isLooping()) {
          check.probe();
        }
      }
      failover.replanSoon();
    }

    private void retryLater() {
      if (!retry.isSet()) {
        retry.setIn(RETRY.jitteredNanos(loop, retries++));
      }
    }

    @Override
    public Plan plan(FailoverWatch unused) {
      ServerSearch.Result result = found;
      if (result == null) {
        return new Plan(List.of(), null);
      }
      Question question = failover.question();
      List<SharedSource> sharedSources = new ArrayList<>();
      PollingRule why = PollingRule.INSTEAD_OF_PUSH;
      SourceOutage unavailableReason = null;
      for (DiscoveredEndpoint endpoint : result.endpoints()) {
        boolean llq = endpoint.service() == AdvertisedService.LLQ;
        if (!endpoint.service().kind().canFollow(question)) {
          continue;
        }
        DiscoveryRules.Objection objection = objection(result.zone(), endpoint);
        SharedSource sharedSource =
            objection == null ? servers.sharedSource(result.zone(), endpoint) : null;
        if (sharedSource == null) {
          if (objection == DiscoveryRules.Objection.LOOP) {
            unavailableReason =
                new SourceOutage(
                    SourceOutage.Kind.LOOP, endpoint.url() + " leads back to this gateway");
          }
          reportPassedOver(result.zone(), endpoint, objection);
          continue;
        }
        sharedSources.add(sharedSource);
        SourceOutage outage = failover.outageAt(sharedSource);
        if (outage != null && outage.kind() == SourceOutage.Kind.STATIC) {
          why = PollingRule.BY_TTL;
          break;
        } else if (llq) {
          why = PollingRule.INSTEAD_OF_LLQ;
        }
      }
      if (!question.isAny()) {
        sharedSources.add(servers.poller(why));
      } else if (sharedSources.isEmpty() && unavailableReason == null) {
        // An ordinary query for ANY may bring only part of the answer (RFC 8482).
        unavailableReason =
            new SourceOutage(
                SourceOutage.Kind.UNSUPPORTED, "ANY needs DNS Push, which the zone does not offer");
      }
      if (sharedSources.isEmpty()) {
        retryLater();
      }
      return new Plan(sharedSources, unavailableReason);
    }

    private void reportPassedOver(
        DnsName zone, DiscoveredEndpoint endpoint, DiscoveryRules.@Nullable Objection why) {
      if (!passedOver.contains(endpoint)) {
        passedOver.add(endpoint);
        rules.passedOver(zone, endpoint, why == null ? DiscoveryRules.Objection.TOO_MANY : why);
      }
    }

    @Override
    public void observed(FailoverWatch unused, SharedSource sharedSource, Outcome outcome) {
      ServerSearch.Result result = found;
      if (outcome == Outcome.OUTAGE) {
        retryLater();
      } else if (probes != null && result != null) {
        for (DiscoveredEndpoint endpoint : result.endpoints()) {
          if (servers.isAt(sharedSource, endpoint)) {
            // The records of an LLQ are checked at the resolver, and may all have come from there.
            boolean unproven =
                outcome == Outcome.RECORDS && endpoint.service() == AdvertisedService.LLQ;
            loopCheck(probes, new Route(result.zone(), endpoint))
                .consider(unproven ? Outcome.EMPTY : outcome);
          }
        }
      }
    }

    @Override
    public void closed(FailoverWatch unused) {
      questions.remove(failover.question(), this);
      leaveZone();
      retry.cancel();
      if (searching != null) {
        searching.cancel();
      }
    }

    private void leaveZone() {
      Set<DiscoveredQuestion> others = found == null ? null : byZone.get(found.zone());
      if (found != null && others != null && others.remove(this) && others.isEmpty()) {
        byZone.remove(found.zone());
      }
    }
  }

  private LoopProbes.Check loopCheck(LoopProbes prober, Route route) {
    Runnable changed =
        () -> {
          if (objection(route.zone, route.endpoint) == DiscoveryRules.Objection.LOOP) {
            rules.passedOver(route.zone, route.endpoint, DiscoveryRules.Objection.LOOP);
          }
          replanZone(route.zone);
        };
    LoopProbes.Check check = loopChecks.get(route);
    if (check == null) {
      check = prober.check(servers.direct(route.endpoint), route.zone, changed);
      loopChecks.put(route, check);
    }
    return check;
  }
}

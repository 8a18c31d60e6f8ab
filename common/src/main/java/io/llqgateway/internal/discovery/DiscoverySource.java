package io.llqgateway.internal.discovery;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.failover.Backoff;
import io.llqgateway.internal.failover.Carrier;
import io.llqgateway.internal.failover.Follower;
import io.llqgateway.internal.failover.LoopProbes;
import io.llqgateway.internal.failover.Pacer;
import io.llqgateway.internal.failover.Planner;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.poll.PollingRule;
import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.wire.DnsMessage;
import io.llqgateway.internal.wire.DnsName;
import io.llqgateway.internal.wire.Question;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;

/**
 * Follows each question wherever its zone says: by DNS Push, else by LLQ, else by polling the
 * resolver. Discovery is repeated for each new question, before each poll and after a loss.
 */
public final class DiscoverySource implements Source {
  private static final Duration FIRST_RETRY = Duration.ofSeconds(5);
  private static final Duration LAST_RETRY = Duration.ofMinutes(15);
  private static final long SEARCH_GAP_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final int MAX_LOOP_CHECKS = 4096;

  /** A discovered server in use, with the zone that first led to it. */
  public record Server(DnsName zone, Endpoint endpoint, int questions, boolean failing) {}

  private record Route(DnsName zone, Endpoint endpoint) {}

  private final Loop loop;
  private final DnsExchange exchange;
  private final Resolver resolver;
  private final DiscoveryRules rules;
  private final @Nullable LoopProbes probes;
  private final Discovery discovery;
  private final Servers servers;
  private final Pacer pacer;
  private final Map<Question, Quest> quests = new LinkedHashMap<>();
  private final Map<DnsName, Set<Quest>> byZone = new HashMap<>();
  private final Map<Route, LoopProbes.Check> loopChecks = new Lru<>(MAX_LOOP_CHECKS);

  /** Only a gateway can be part of a loop, so a client passes no probes. */
  public DiscoverySource(
      Loop loop,
      DnsExchange exchange,
      Resolver resolver,
      DiscoveryRules rules,
      DiscoverySources sources,
      @Nullable LoopProbes probes) {
    this.loop = loop;
    this.exchange = exchange;
    this.resolver = resolver;
    this.rules = rules;
    this.probes = probes;
    this.discovery = new Discovery(loop, resolver);
    this.servers = new Servers(sources, rules, resolver, this::beforePoll);
    this.pacer = new Pacer(loop);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    Quest quest = new Quest(question, listener);
    quests.put(question, quest);
    quest.search();
    return quest.follower;
  }

  @Override
  public void close() {
    List.copyOf(quests.values()).forEach(quest -> quest.follower.close());
    loopChecks.values().forEach(LoopProbes.Check::end);
  }

  /** Applies changed rules to the open questions. */
  public void reconfigure() {
    quests.values().forEach(quest -> quest.follower.reviewSoon());
  }

  public List<Server> servers() {
    return servers.list();
  }

  /** Passes another gateway's loop probe to where a subscription in its zone would go. */
  public Cancellable passProbe(DnsMessage probe, DnsExchange.Callback<DnsMessage> callback) {
    Steps steps = new Steps();
    Consumer<Search.Result> send =
        found -> {
          Optional<Endpoint> first =
              found.endpoints().stream()
                  .filter(each -> objection(found.zone(), each) == null)
                  .findFirst();
          steps.now(
              first.isPresent()
                  ? exchange.query(servers.direct(first.get()), probe, callback)
                  : resolver.query(probe, callback));
        };
    steps.now(Search.start(discovery, probe.questions().get(0).name().parent(), send));
    return steps;
  }

  private void beforePoll(Question question) {
    Quest quest = quests.get(question);
    if (quest != null && loop.nowNanos() - quest.searchedNanos >= SEARCH_GAP_NANOS) {
      quest.search();
    }
  }

  private DiscoveryRules.@Nullable Objection objection(DnsName zone, Endpoint endpoint) {
    LoopProbes.Check check = loopChecks.get(new Route(zone, endpoint));
    if (rules.isSelf(endpoint) || (check != null && check.isLooping())) {
      return DiscoveryRules.Objection.LOOP;
    }
    return rules.bans(endpoint.address()) ? DiscoveryRules.Objection.ADDRESS : null;
  }

  private void reviewZone(DnsName zone) {
    byZone.getOrDefault(zone, Set.of()).forEach(quest -> quest.follower.reviewSoon());
  }

  /** One question, and what discovery has found for it. */
  private final class Quest implements Planner {
    private final Follower follower;
    private final Alarm retry = new Alarm(loop, this::search);
    private Search.@Nullable Result found;
    private @Nullable Cancellable searching;
    private long searchedNanos;
    private int retries;
    private final List<Endpoint> passedOver = new ArrayList<>(0);

    Quest(Question question, SourceListener listener) {
      this.follower = new Follower(question, listener, this, pacer);
    }

    void search() {
      if (searching == null) {
        searching = Search.start(discovery, follower.question().name(), this::searched);
      }
    }

    private void searched(Search.Result result) {
      searching = null;
      searchedNanos = loop.nowNanos();
      Search.Result before = found;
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
      if (!result.complete() || (before != null && follower.carrier() == null)) {
        retryLater();
      } else {
        retries = 0;
      }
      for (Endpoint endpoint : result.endpoints()) {
        LoopProbes.Check check = loopChecks.get(new Route(result.zone(), endpoint));
        if (check != null && check.isLooping()) {
          check.probe();
        }
      }
      follower.reviewSoon();
    }

    private void retryLater() {
      if (!retry.isSet()) {
        retry.setIn(Backoff.nanos(loop, FIRST_RETRY, retries++, LAST_RETRY));
      }
    }

    @Override
    public Plan plan(Follower unused) {
      Search.Result result = found;
      if (result == null) {
        return new Plan(List.of(), null);
      }
      Question question = follower.question();
      List<Carrier> carriers = new ArrayList<>();
      PollingRule why = PollingRule.INSTEAD_OF_PUSH;
      Loss excuse = null;
      for (Endpoint endpoint : result.endpoints()) {
        boolean llq = endpoint.service() == Service.LLQ;
        if (llq && (question.isAny() || question.dnsClass() != DClass.IN)) {
          continue;
        }
        DiscoveryRules.Objection objection = objection(result.zone(), endpoint);
        Carrier carrier = objection == null ? servers.carrier(result.zone(), endpoint) : null;
        if (carrier == null) {
          if (objection == DiscoveryRules.Objection.LOOP) {
            excuse = new Loss(Loss.Kind.LOOP, endpoint.url() + " leads back to this gateway");
          }
          tell(result.zone(), endpoint, objection);
          continue;
        }
        carriers.add(carrier);
        Loss loss = follower.lossAt(carrier);
        if (loss != null && loss.kind() == Loss.Kind.STATIC) {
          why = PollingRule.BY_TTL;
          break;
        } else if (llq) {
          why = PollingRule.INSTEAD_OF_LLQ;
        }
      }
      if (!question.isAny()) {
        carriers.add(servers.poller(why));
      } else if (carriers.isEmpty() && excuse == null) {
        // An ordinary query for ANY may bring only part of the answer (RFC 8482).
        excuse =
            new Loss(Loss.Kind.UNSUPPORTED, "ANY needs DNS Push, which the zone does not offer");
      }
      if (carriers.isEmpty()) {
        retryLater();
      }
      return new Plan(carriers, excuse);
    }

    private void tell(DnsName zone, Endpoint endpoint, DiscoveryRules.@Nullable Objection why) {
      if (!passedOver.contains(endpoint)) {
        passedOver.add(endpoint);
        rules.passedOver(zone, endpoint, why == null ? DiscoveryRules.Objection.TOO_MANY : why);
      }
    }

    @Override
    public void observed(Follower unused, Carrier carrier, Sign sign) {
      Search.Result result = found;
      if (sign == Sign.LOSS) {
        retryLater();
      } else if (probes != null && result != null) {
        for (Endpoint endpoint : result.endpoints()) {
          if (servers.isAt(carrier, endpoint)) {
            // The records of an LLQ are checked at the resolver, and may all have come from there.
            boolean unproven = sign == Sign.RECORDS && endpoint.service() == Service.LLQ;
            loopCheck(probes, new Route(result.zone(), endpoint))
                .consider(unproven ? Sign.EMPTY : sign);
          }
        }
      }
    }

    @Override
    public void closed(Follower unused) {
      quests.remove(follower.question(), this);
      leaveZone();
      retry.cancel();
      if (searching != null) {
        searching.cancel();
      }
    }

    private void leaveZone() {
      Set<Quest> others = found == null ? null : byZone.get(found.zone());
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
          reviewZone(route.zone);
        };
    return loopChecks.computeIfAbsent(
        route, key -> prober.check(servers.direct(key.endpoint), key.zone, changed));
  }
}

package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.settings.UpstreamSpec;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.ZoneVersion;
import io.llqgateway.internal.source.failover.FailoverWatch;
import io.llqgateway.internal.source.failover.QuestionCounts;
import io.llqgateway.internal.source.failover.ServerLookup;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.failover.SourceSelector;
import io.llqgateway.internal.source.zone.ZoneSource;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.xbill.DNS.Rcode;

/** One address of an upstream or of the resolver, for one zone. */
final class UpstreamServer implements HealthCheck.Target {
  private static final Logger LOG = LoggerFactory.getLogger(UpstreamServer.class);
  private static final int VERSION_QUERIES_PER_SECOND = 2000;
  private static final Set<SourceOutage.Kind> DECLINED =
      Set.of(SourceOutage.Kind.UNSUPPORTED, SourceOutage.Kind.FULL, SourceOutage.Kind.STATIC);

  private final RouterContext context;
  private final Upstream.Definition definition;
  private final IpEndpoint address;
  private final DnsServer direct;
  private final DnsServer queries;
  private final Runnable rankChanged;
  private final SharedSource sharedSource;
  private final @Nullable SharedSource poller;
  private final LoopGuard loops;
  private final HealthCheck health;
  private final LogLimiter<String> logLimiter;
  private final SoaQueries versionQueries;
  private final QuestionCounts questions;
  private final ServerCondition condition;
  private final ZoneAuthority authority;
  private final UpstreamTraffic traffic;

  /** Clients may ask for refused names without end, and each would cause a check. */
  private final Cooldown refusalGap;

  private boolean retired;

  UpstreamServer(
      RouterContext context,
      Upstream.Definition definition,
      ServerLookup.Target target,
      Runnable rankChanged) {
    DnsName zone = definition.spec().zone();
    this.context = context;
    this.definition = definition;
    this.direct = target.direct();
    this.queries = target.queries();
    this.address = IpEndpoint.of(direct.address());
    this.rankChanged = rankChanged;
    Duration interval =
        kind().has(SourceKind.Trait.SUBSCRIBES) ? definition.check() : definition.poll();
    this.sharedSource = context.following(kind(), config(kind(), interval));

    this.poller =
        kind().has(SourceKind.Trait.POLLED_IF_DECLINED)
            ? context.polling(config(ZoneSource.KIND, fallbackInterval()))
            : null;
    this.questions = sharedSource.counts(zone);
    this.authority = new ZoneAuthority(definition, this, () -> condition().logRefusal());
    this.condition =
        new ServerCondition(
            this,
            authority,
            definition.resolver(),
            questions,
            poller == null ? null : poller.counts(zone));
    this.refusalGap = new Cooldown(context.loop, definition.check());
    this.traffic = context.traffic.retain(queries, definition.label());
    this.loops = new LoopGuard(context, zone, direct, queries, this::loopChanged);
    this.versionQueries = new SoaQueries(context.loop, VERSION_QUERIES_PER_SECOND);
    this.logLimiter = new LogLimiter<>(context.loop);
    this.health = new HealthCheck(context.loop, zone, definition.check(), this);
    if (isLooping()) {
      health.stop();
      LOG.error("{}", loopOutage().reason());
    }
  }

  IpEndpoint address() {
    return address;
  }

  /** Whether a message from there, from any port, is this server's. */
  boolean isAt(IpEndpoint sender) {
    return Stream.of(direct, queries)
        .anyMatch(each -> each.address().getAddress().equals(sender.address()));
  }

  SourceKind kind() {
    return definition.spec().url().kind();
  }

  ServerLookup.Target target() {
    return new ServerLookup.Target(direct, queries);
  }

  /** The configured zone that it serves. */
  DnsName zone() {
    return definition.spec().zone();
  }

  boolean followsZones() {
    return !definition.resolver() && kind().has(SourceKind.Trait.FOLLOWS_ZONES);
  }

  /** Where subscriptions go. */
  DnsServer direct() {
    return direct;
  }

  DnsServer queries() {
    return queries;
  }

  SharedSource sharedSource() {
    return sharedSource;
  }

  boolean owns(SharedSource source) {
    return source.equals(sharedSource) || source.equals(poller);
  }

  HealthCheck health() {
    return health;
  }

  /** Whether only a subscription can show that it works, because it has never answered a check. */
  boolean mayIgnoreChecks() {
    return kind().has(SourceKind.Trait.SUBSCRIBES) && !health.everAnswered();
  }

  /** The poller, if this server answers but has declined the question's LLQ. */
  @Nullable SharedSource pollerFor(FailoverWatch failover) {
    SourceOutage outage = failover.outageAt(sharedSource);
    // A server without LLQ may also just ignore setups.
    boolean neverWorked = sharedSource.deliveries() == 0 && health.isUp();
    boolean declined = outage != null && (DECLINED.contains(outage.kind()) || neverWorked);
    return declined || Objects.equals(failover.sharedSource(), poller) ? poller : null;
  }

  ServerCondition condition() {
    return condition;
  }

  /** Takes note of its reply to a client's query. */
  void replied(Question question, DnsMessage reply) {
    if (reply.rcode() == Rcode.NOERROR && !reply.answers().isEmpty()) {
      authority.answered(question);
    } else if (reply.rcode() == Rcode.REFUSED
        && authority.refusal().isEmpty()
        && (definition.resolver() || !zone().isRoot())
        && refusalGap.tryStart()) {
      checkSoon();
    }
  }

  boolean isLooping() {
    return loops.isLooping();
  }

  boolean isSelf() {
    return loops.self;
  }

  SourceOutage loopOutage() {
    return new SourceOutage(
        SourceOutage.Kind.LOOP, this + " is not used, because it is a loop: " + loops.cause());
  }

  /** Takes note of what a question has shown, if that was at this server. */
  void observed(FailoverWatch failover, SharedSource at, SourceSelector.Outcome outcome) {
    boolean polled = at.equals(poller);
    if (isLooping() || !(polled || at.equals(sharedSource))) {
      return;
    }
    (polled ? loops.queries : loops.subscriptions).consider(outcome);
    SourceOutage outage = failover.outageAt(sharedSource);
    if (outcome == SourceSelector.Outcome.OUTAGE && outage != null) {
      lost(failover.question(), outage, polled);
    } else if (outcome != SourceSelector.Outcome.SILENCE
        && outcome != SourceSelector.Outcome.OUTAGE) {
      health.alive();
      authority.answered(failover.question());
      if (polled && outage != null && logLimiter.shouldLog("polling")) {
        LOG.warn(
            "polling {} for want of an LLQ, as for {}: {}",
            this,
            failover.question(),
            outage.reason());
      }
    }
  }

  /** Sends a client's request from any loop, and takes note on the core loop of how it fares. */
  <T> Cancellable serve(
      Loop loop,
      Executor toCore,
      Function<DnsExchange.Callback<T>, Cancellable> send,
      DnsExchange.Callback<T> callback) {
    // Nothing else would show that a resolver, which has no routine check, is a loop.
    Cancellable slow =
        definition.resolver() && health.state() == HealthCheck.State.UNKNOWN
            ? loop.schedule(Duration.ofSeconds(1), () -> toCore.execute(this::suspectLoop))
            : Cancellable.NONE;
    return send.apply(
        Callbacks.of(
            reply -> {
              slow.cancel();
              if (definition.resolver()) {
                toCore.execute(this::resolverAnswered);
              }
              callback.answered(reply);
            },
            reason -> {
              slow.cancel();
              toCore.execute(this::checkSoon);
              callback.failed(this + ": " + reason);
            }));
  }

  /** Null if it ignores ordinary queries. See {@link SourceSelector#askVersion}. */
  @Nullable Cancellable askVersion(
      DnsName name, boolean urgent, Consumer<@Nullable ZoneVersion> callback) {
    if (health.isIgnored()) {
      return null;
    }
    return versionQueries.askVersion(
        this,
        name,
        urgent ? RequestQueue.Priority.URGENT : RequestQueue.Priority.ROUTINE,
        callback);
  }

  void checkNow(DnsName name) {
    sharedSource.checkNow(name);
    if (poller != null) {
      poller.checkNow(name);
    }
  }

  UpstreamStatus status() {
    boolean subscribes = kind().has(SourceKind.Trait.SUBSCRIBES);
    FollowMethod method =
        condition.isPolled()
            ? FollowMethod.POLLING
            : subscribes && !hasWorkingSubscriptions()
                ? FollowMethod.NONE
                : sharedSource.method(zone());
    return new UpstreamStatus(
        definition.spec().zone(),
        definition.label(),
        address.toString(),
        false,
        condition.state(),
        condition.liveQuestions(),
        condition.detail(),
        method.label(),
        method.delay(subscribes ? fallbackInterval() : definition.poll()),
        traffic.status());
  }

  /** Ends the checks. The sources last until their questions have moved. */
  void retire() {
    retired = true;
    health.stop();
    loops.stop();
    authority.stop();
    context.traffic.release(queries, traffic);
    sharedSource.release();
    if (poller != null) {
      poller.release();
    }
  }

  @Override
  public Cancellable ask(DnsMessage query, DnsExchange.Callback<DnsMessage> callback) {
    return context.environment.exchange().query(queries, query, callback);
  }

  @Override
  public boolean hasWorkingSubscriptions() {
    return sharedSource.liveQuestions() > 0 || condition.isPolled();
  }

  @Override
  public void checked(DnsMessage reply) {
    authority.checked(reply);
  }

  @Override
  public boolean needsNoCheck() {
    // A dns:// source with questions in the zone is asking for the SOA already.
    return definition.resolver()
        ? authority.refusal().isEmpty()
        : !kind().has(SourceKind.Trait.SUBSCRIBES) && questions.live() > 0;
  }

  @Override
  public boolean answersOrdinaryQueries() {
    return condition.isPolled()
        || (!kind().has(SourceKind.Trait.SUBSCRIBES) && questions.live() > 0);
  }

  @Override
  public void suspectLoop() {
    if (!retired && !hasWorkingSubscriptions()) {
      loops.queries.consider(SourceSelector.Outcome.SILENCE);
    }
  }

  @Override
  public void changed(HealthCheck.State before) {
    HealthCheck.State now = health.state();
    if (now == HealthCheck.State.DOWN) {
      sharedSource.failed();
      LOG.warn("{} is down: {}", this, health.detail());
    } else if (now == HealthCheck.State.RECOVERING) {
      LOG.info("{} is up again", this);
    }
    if (before != HealthCheck.State.UNKNOWN || now != HealthCheck.State.UP) {
      rankChanged.run();
    }
  }

  @Override
  public String toString() {
    UpstreamSpec spec = definition.spec();
    return (definition.resolver() ? "" : "upstream ")
        + definition.label()
        + (spec.url().server().literal() == null ? " at " + address : "")
        + (spec.zone().isRoot() ? "" : " for " + spec.zone());
  }

  private Duration fallbackInterval() {
    return Collections.min(List.of(definition.poll(), definition.check()));
  }

  private SourceConfig config(SourceKind kind, Duration interval) {
    return new SourceConfig(
        direct.address(),
        direct.tls(),
        queries,
        ServerPolicy.CONFIGURED,
        interval,
        context.meters.observer(kind),
        definition.recheck(),
        definition.key());
  }

  private void lost(Question question, SourceOutage outage, boolean polled) {
    condition.lost(outage);
    if (!polled && kind().has(SourceKind.Trait.SUBSCRIBES)) {
      traffic.failed(UpstreamTraffic.Failure.SUBSCRIPTION);
    }
    if (polled || poller == null || !DECLINED.contains(outage.kind())) {
      checkSoon();
      if (!polled
          && health.state() != HealthCheck.State.DOWN
          && logLimiter.shouldLog(outage.kind().name())) {
        LOG.warn("{} fails to follow {}: {}", this, question, outage.reason());
      }
    }
  }

  private void resolverAnswered() {
    if (!retired && !isLooping()) {
      health.alive();
    }
  }

  private void checkSoon() {
    if (!retired && !isLooping()) {
      health.checkSoon();
    }
  }

  private void loopChanged() {
    if (isLooping()) {
      LOG.error("{}", loopOutage().reason());
      health.suspend();
    } else {
      LOG.info("{} no longer leads back to this gateway", this);
      health.checkSoon();
    }
    rankChanged.run();
  }
}

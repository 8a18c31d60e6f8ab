package io.llqgateway.internal.upstream;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.failover.Callbacks;
import io.llqgateway.internal.failover.Carrier;
import io.llqgateway.internal.failover.Follower;
import io.llqgateway.internal.failover.Planner;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.poll.PollingSource;
import io.llqgateway.internal.settings.UpstreamSpec;
import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.wire.DnsMessage;
import io.llqgateway.internal.wire.DnsName;
import io.llqgateway.internal.wire.Question;
import io.llqgateway.internal.zone.ZoneSource;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One address of an upstream or of the resolver, for one zone. */
final class Server implements Health.Patient {
  private static final Logger LOG = LoggerFactory.getLogger(Server.class);
  private static final Set<Loss.Kind> DECLINED =
      Set.of(Loss.Kind.UNSUPPORTED, Loss.Kind.FULL, Loss.Kind.STATIC);

  private final Context context;
  private final Upstream.Definition definition;
  private final IpEndpoint address;
  private final DnsServer direct;
  private final DnsServer queries;
  private final Runnable rankChanged;
  private final Carrier carrier;
  private final @Nullable Carrier poller;
  private final LoopGuard loops;
  private final Health health;
  private final News<String> news;
  private String lastLoss = "";
  private boolean retired;

  /** Ordinary queries go to {@code dns} if it is given. */
  Server(
      Context context,
      Upstream.Definition definition,
      UpstreamFiles files,
      InetSocketAddress at,
      @Nullable InetSocketAddress dns,
      Runnable rankChanged) {
    ServerUrl url = definition.spec().url();
    DnsName zone = definition.spec().zone();
    this.context = context;
    this.definition = definition;
    this.address = IpEndpoint.of(at);
    this.direct = new DnsServer(at, url.tls());
    this.queries = dns == null ? direct : DnsServer.plain(dns);
    this.rankChanged = rankChanged;
    Duration interval =
        url.scheme() == ServerUrl.Scheme.DNS ? definition.poll() : definition.check();
    this.carrier = context.following(url, config(url.scheme(), interval), files);
    Duration polls = Collections.min(List.of(definition.poll(), definition.check()));
    this.poller =
        url.scheme() == ServerUrl.Scheme.LLQ
            ? context.polling(config(ServerUrl.Scheme.DNS, polls))
            : null;
    this.loops = new LoopGuard(context, zone, direct, queries, this::loopChanged);
    this.news = new News<>(context.loop);
    this.health = new Health(context.loop, zone, definition.check(), this);
    if (isLooping()) {
      health.stop();
      LOG.error("{}", loopLoss().reason());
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

  ServerUrl.Scheme scheme() {
    return definition.spec().url().scheme();
  }

  /** Where subscriptions go. */
  DnsServer direct() {
    return direct;
  }

  DnsServer queries() {
    return queries;
  }

  Carrier carrier() {
    return carrier;
  }

  Health health() {
    return health;
  }

  /** Whether only a subscription can show that it works, because it has never answered a check. */
  boolean mayIgnoreChecks() {
    return scheme() != ServerUrl.Scheme.DNS && !health.everAnswered();
  }

  /** The poller, if this server answers but has declined the question's LLQ. */
  @Nullable Carrier pollerFor(Follower follower) {
    Loss loss = follower.lossAt(carrier);
    // A server without LLQ may also just ignore setups.
    boolean neverWorked = carrier.snapshots() == 0 && health.isUp();
    boolean declined = loss != null && (DECLINED.contains(loss.kind()) || neverWorked);
    return declined || Objects.equals(follower.carrier(), poller) ? poller : null;
  }

  /** Any thread may call. */
  boolean isPolled() {
    return poller != null && poller.liveQuestions() > 0;
  }

  boolean isLooping() {
    return loops.isLooping();
  }

  boolean isSelf() {
    return loops.self;
  }

  Loss loopLoss() {
    return new Loss(Loss.Kind.LOOP, this + " is not used, because it is a loop: " + loops.cause());
  }

  /** Takes note of what a question has shown, if that was at this server. */
  void observed(Follower follower, Carrier at, Planner.Sign sign) {
    boolean polled = at.equals(poller);
    if (isLooping() || !(polled || at.equals(carrier))) {
      return;
    }
    (polled ? loops.queries : loops.subscriptions).consider(sign);
    Loss loss = follower.lossAt(carrier);
    if (sign == Planner.Sign.LOSS && loss != null) {
      lost(follower.question(), loss, polled);
    } else if (sign != Planner.Sign.SILENCE && sign != Planner.Sign.LOSS) {
      health.alive();
      if (polled && loss != null && news.is("polling")) {
        LOG.warn(
            "polling {} for want of an LLQ, as for {}: {}",
            this,
            follower.question(),
            loss.reason());
      }
    }
  }

  /** Sends a client's request, and takes note of how it fares. */
  <T> Cancellable serve(
      Function<DnsExchange.Callback<T>, Cancellable> send, DnsExchange.Callback<T> callback) {
    // Nothing else would show that a resolver, which has no routine check, is a loop.
    Cancellable slow =
        definition.resolver() && health.state() == Health.State.UNKNOWN
            ? context.loop.schedule(Duration.ofSeconds(1), this::suspicious)
            : Cancellable.NONE;
    return send.apply(
        Callbacks.of(
            reply -> {
              slow.cancel();
              if (definition.resolver() && !retired && !isLooping()) {
                health.alive();
              }
              callback.answered(reply);
            },
            reason -> {
              slow.cancel();
              doubt();
              callback.failed(this + ": " + reason);
            }));
  }

  void checkNow(DnsName name) {
    if (carrier.source() instanceof ZoneSource zones) {
      zones.checkNow(name);
    }
    if (poller != null && poller.source() instanceof PollingSource polls) {
      polls.checkNow(name);
    }
  }

  UpstreamStatus status() {
    UpstreamStatus.State state =
        switch (health.state()) {
          case UNKNOWN -> UpstreamStatus.State.UNKNOWN;
          case DOWN -> UpstreamStatus.State.DOWN;
          case UP, RECOVERING ->
              isPolled() ? UpstreamStatus.State.POLLING : UpstreamStatus.State.UP;
        };
    boolean declining = isPolled() || carrier.isFailing();
    String detail = health.detail().isEmpty() && declining ? lastLoss : health.detail();
    return new UpstreamStatus(
        definition.spec().zone(),
        definition.label(),
        address.toString(),
        false,
        isLooping() ? UpstreamStatus.State.DOWN : state,
        carrier.liveQuestions() + (poller == null ? 0 : poller.liveQuestions()),
        isLooping() ? loopLoss().reason() : detail);
  }

  /** Ends the checks. The sources last until their questions have moved. */
  void retire() {
    retired = true;
    health.stop();
    loops.stop();
    carrier.release();
    if (poller != null) {
      poller.release();
    }
  }

  @Override
  public Cancellable ask(DnsMessage query, DnsExchange.Callback<DnsMessage> callback) {
    return context.exchange.query(queries, query, callback);
  }

  @Override
  public boolean hasWorkingSubscriptions() {
    return carrier.liveQuestions() > 0 || isPolled();
  }

  @Override
  public boolean needsNoCheck() {
    // A dns:// source with questions is asking for the SOA already.
    return definition.resolver() || (scheme() == ServerUrl.Scheme.DNS && hasWorkingSubscriptions());
  }

  @Override
  public void suspicious() {
    if (!retired && !hasWorkingSubscriptions()) {
      loops.queries.consider(Planner.Sign.SILENCE);
    }
  }

  @Override
  public void changed(Health.State before) {
    Health.State now = health.state();
    if (now == Health.State.DOWN) {
      carrier.failed();
      LOG.warn("{} is down: {}", this, health.detail());
    } else if (now == Health.State.RECOVERING) {
      LOG.info("{} is up again", this);
    }
    if (before != Health.State.UNKNOWN || now != Health.State.UP) {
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

  private SourceConfig config(ServerUrl.Scheme scheme, Duration interval) {
    return new SourceConfig(
        direct.address(), direct.tls(), queries, true, interval, context.meters.observer(scheme));
  }

  private void lost(Question question, Loss loss, boolean polled) {
    lastLoss = loss.reason();
    if (polled || poller == null || !DECLINED.contains(loss.kind())) {
      doubt();
      if (!polled && health.state() != Health.State.DOWN && news.is(loss.kind().name())) {
        LOG.warn("{} fails to follow {}: {}", this, question, loss.reason());
      }
    }
  }

  private void doubt() {
    if (!retired && !isLooping()) {
      health.doubt();
    }
  }

  private void loopChanged() {
    if (isLooping()) {
      LOG.error("{}", loopLoss().reason());
      health.suspend();
    } else {
      LOG.info("{} no longer leads back to this gateway", this);
      health.doubt();
    }
    rankChanged.run();
  }
}

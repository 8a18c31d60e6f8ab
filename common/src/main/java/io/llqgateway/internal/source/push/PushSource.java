package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.RecordMemoryQuota;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/** Follows questions at one DNS Push server, over one session that is open while it is needed. */
public final class PushSource implements Source {
  public static final SourceKind KIND =
      new SourceKind(
          "push",
          853,
          List.of("dns", "ca", "name", "pin"),
          Set.of(SourceKind.Trait.SUBSCRIBES, SourceKind.Trait.TLS),
          question -> true,
          PushSource::new);

  /** A subscription holds one of 65,535 IDs. The rest are for requests and queries in flight. */
  static final int MAX_SUBSCRIPTIONS = 60_000;

  /** An alias answers every type, so one change costs work for each question at its name. */
  static final int MAX_PER_NAME_AT_DISCOVERED = 32;

  private static final Duration OVERFLOW_WAIT = Duration.ofMinutes(1);

  final Loop loop;
  final SourceConfig config;
  final PushAudits audits;
  final RecordMemoryQuota quota;
  private final boolean freshOnly;
  private final int maxPerName;

  private final SourceEnvironment environment;
  private final RetryPolicy retries;
  private final Set<PushWatch> watches = new LinkedHashSet<>();
  private final Map<DnsName, List<PushWatch>> byName = new HashMap<>();
  private final Set<PushWatch> toSubscribe = new LinkedHashSet<>();
  private final Set<PushWatch> withoutRoom = new LinkedHashSet<>();
  private final Alarm workAlarm;
  private final Alarm pauseAlarm;
  private final Alarm checkAlarm;
  private @Nullable ClientSession session;

  /** Why no connection or SUBSCRIBE may be tried until the pause is over. */
  private @Nullable SourceOutage pause;

  private long pauseEndNanos;

  private PushSource(SourceEnvironment environment, SourceConfig config) {
    this.quota =
        config.policy().isConfigured()
            ? RecordMemoryQuota.forConfiguredServer()
            : environment.discoveredQuota().share();
    // A gateway passes the answers on, and its configured server may be a hub with a stale feed.
    freshOnly =
        environment.role() == SourceEnvironment.Role.GATEWAY && config.policy().isConfigured();
    maxPerName = config.policy().choose(MAX_SUBSCRIPTIONS, MAX_PER_NAME_AT_DISCOVERED);
    this.environment = environment;
    this.config = config;
    loop = environment.network().loop();
    retries = new RetryPolicy(loop, config.policy(), config.checkInterval());
    audits = new PushAudits(this);
    workAlarm = new Alarm(loop, this::work);
    pauseAlarm = new Alarm(loop, this::endPause);
    checkAlarm = new Alarm(loop, this::check);
  }

  static SourceOutage outage(SourceConfig config, SourceOutage.Kind kind, String what) {
    return new SourceOutage(
        kind, "the Push server " + IpEndpoint.of(config.address()) + " " + what);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    PushWatch watch = new PushWatch(this, question, listener);
    if (hasRoomFor(watch)) {
      admit(watch);
    } else {
      withoutRoom.add(watch);
      String limit =
          watches.size() < MAX_SUBSCRIPTIONS
              ? MAX_PER_NAME_AT_DISCOVERED + " subscriptions at this name"
              : MAX_SUBSCRIPTIONS + " subscriptions";
      SourceOutage full =
          outage(config, SourceOutage.Kind.FULL, "has the " + limit + " that a session can hold");
      loop.execute(() -> watch.lose(full));
    }
    return watch;
  }

  private boolean hasRoomFor(PushWatch watch) {
    int atName = byName.getOrDefault(watch.question.name(), List.of()).size();
    return watches.size() < MAX_SUBSCRIPTIONS && atName < maxPerName;
  }

  private void admit(PushWatch watch) {
    watches.add(watch);
    byName.computeIfAbsent(watch.question.name(), name -> new ArrayList<>(1)).add(watch);
    enqueue(watch);
    SourceOutage reason = pause;
    if (reason != null) {
      loop.execute(() -> watch.lose(reason));
    }
  }

  void remove(PushWatch watch) {
    if (withoutRoom.remove(watch)) {
      return;
    }
    unsubscribe(watch);
    watch.retry.cancel();
    watches.remove(watch);
    toSubscribe.remove(watch);
    List<PushWatch> atName = Objects.requireNonNull(byName.get(watch.question.name()));
    atName.remove(watch);
    if (atName.isEmpty()) {
      byName.remove(watch.question.name());
    }
    if (!withoutRoom.isEmpty()) {
      PushWatch next = withoutRoom.iterator().next();
      withoutRoom.remove(next);
      if (hasRoomFor(next)) {
        admit(next);
      } else {
        withoutRoom.add(next);
      }
    }
  }

  void resubscribe(PushWatch watch) {
    // During a pause the old subscription is better than none.
    if (pause == null) {
      unsubscribe(watch);
      enqueue(watch);
    }
  }

  void overflowed(PushWatch watch) {
    unsubscribe(watch);
    watch.retry = loop.schedule(OVERFLOW_WAIT, () -> enqueue(watch));
    watch.lose(outage(config, SourceOutage.Kind.FULL, "pushed more records than we hold for it"));
  }

  private void unsubscribe(PushWatch watch) {
    if (session != null && watch.id != 0) {
      session.unsubscribe(watch.id);
    }
    watch.unsubscribed();
  }

  private void enqueue(PushWatch watch) {
    toSubscribe.add(watch);
    workAlarm.setWithin(0);
  }

  private void work() {
    if (pause != null || toSubscribe.isEmpty()) {
      return;
    }
    if (session == null) {
      session = new ClientSession(environment, config, freshOnly, new SessionEvents());
      if (config.policy().isConfigured()) {
        checkAlarm.setIn(config.checkInterval());
      }
    }
    while (!toSubscribe.isEmpty() && session.canSubscribe()) {
      PushWatch watch = toSubscribe.iterator().next();
      toSubscribe.remove(watch);
      watch.id = session.subscribe(watch);
      config.observer().count(SourceObserver.Activity.SETUP);
    }
  }

  /** A pause can be made longer, but never shorter. */
  private void pause(Duration delay, SourceOutage reason) {
    long end = loop.nowNanos() + delay.toNanos();
    if (pause == null || end - pauseEndNanos > 0) {
      pauseEndNanos = end;
      pauseAlarm.setIn(delay);
    }
    pause = reason;
  }

  private void endPause() {
    pause = null;
    work();
  }

  private void check() {
    Objects.requireNonNull(session).sendKeepalive();
    watches.stream()
        .filter(PushWatch::isLive)
        .forEach(watch -> audits.ask(watch, RequestQueue.Priority.ROUTINE));
    checkAlarm.setIn(config.checkInterval());
  }

  Cancellable ask(DnsMessage query, DnsExchange.Callback<DnsMessage> callback) {
    config.observer().count(SourceObserver.Activity.QUERY);
    // Without an OPT the server has no cause to add edns-tcp-keepalive, which would be fatal.
    return config.queries().address().equals(config.address())
        ? Objects.requireNonNull(session).queries.ask(query.withEdns(null), callback)
        : environment.exchange().query(config.queries(), query, callback);
  }

  @Override
  public void close() {
    if (session != null) {
      session.close();
      session = null;
    }
    List.copyOf(withoutRoom).forEach(PushWatch::close);
    List.copyOf(watches).forEach(PushWatch::close);
    workAlarm.cancel();
    pauseAlarm.cancel();
    checkAlarm.cancel();
  }

  private final class SessionEvents implements ClientSession.Owner {
    @Override
    public void ready() {
      work();
    }

    @Override
    public void accepted(PushWatch watch) {
      retries.achieved();
      watch.accepted(Objects.requireNonNull(session));
    }

    @Override
    public void refused(PushWatch watch, int rcode, @Nullable Duration retryDelay) {
      SourceOutage.Kind kind =
          switch (rcode) {
            case Rcode.SERVFAIL -> SourceOutage.Kind.UNREACHABLE;
            case Rcode.NOTIMP, DsoMessage.DSOTYPENI -> SourceOutage.Kind.UNSUPPORTED;
            default -> SourceOutage.Kind.REFUSED;
          };
      String name = rcode == DsoMessage.DSOTYPENI ? "DSOTYPENI" : Rcode.string(rcode);
      SourceOutage outage = outage(config, kind, "answered a subscription with " + name);
      Duration delay = retries.afterRefusal(rcode, retryDelay, watch.refusals++);
      watch.unsubscribed();
      watch.retry = loop.schedule(delay, () -> enqueue(watch));
      // A discovered server's delay covers all requests (RFC 8765 §6.2.2). At a configured server
      // one failing zone must not hold up the others.
      if (!config.policy().isConfigured() && rcode != Rcode.NOTAUTH) {
        boolean firstRefusal = pause == null;
        pause(delay, outage);
        if (firstRefusal) {
          List.copyOf(toSubscribe).forEach(waiting -> waiting.lose(outage));
        }
      }
      watch.lose(outage);
    }

    @Override
    public void pushed(List<DnsRecord> changes) {
      Map<DnsName, List<DnsRecord>> grouped = new LinkedHashMap<>();
      for (DnsRecord change : changes) {
        grouped.computeIfAbsent(change.name(), name -> new ArrayList<>()).add(change);
      }
      boolean wanted = false;
      for (Map.Entry<DnsName, List<DnsRecord>> group : grouped.entrySet()) {
        for (PushWatch watch : List.copyOf(byName.getOrDefault(group.getKey(), List.of()))) {
          wanted |= watch.pushed(group.getValue());
        }
      }
      config
          .observer()
          .count(wanted ? SourceObserver.Activity.EVENT : SourceObserver.Activity.IGNORED);
    }

    @Override
    public void ended(SessionCloseReason reason) {
      session = null;
      checkAlarm.cancel();
      Duration delay = retries.afterSession(reason);
      if (reason.cause() == SessionCloseReason.Cause.IDLE) {
        work();
        return;
      }
      pause(delay, reason.outage());
      for (PushWatch watch : watches) {
        if (watch.id != 0) {
          watch.unsubscribed();
          toSubscribe.add(watch);
        }
      }
      List.copyOf(watches).forEach(watch -> watch.lose(reason.outage()));
    }
  }
}

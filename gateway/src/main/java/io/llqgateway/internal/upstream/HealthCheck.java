package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * Whether one server is alive for one zone, as shown by SOA queries and by its subscriptions.
 * {@link ZoneAuthority} judges refusals.
 *
 * <p>Any reply but a SERVFAIL or a stale one for the zone is a sign of life, and silence counts
 * only while no subscription works. A server that comes back must pass a second check before
 * questions return to it; the wait for that check doubles each time it falls again.
 */
final class HealthCheck {
  private static final Duration FIRST_RETRY = Duration.ofSeconds(1);
  private static final Duration LAST_RETRY = Duration.ofSeconds(10);
  private static final Backoff PROBATION =
      new Backoff(Duration.ofSeconds(2), Duration.ofMinutes(1));
  private static final long STEADY_NANOS = TimeUnit.MINUTES.toNanos(5);
  private static final Duration MIN_GAP = Duration.ofSeconds(1);
  private static final Duration SLOW_AFTER = Duration.ofSeconds(1);

  enum State {
    UNKNOWN,
    UP,
    RECOVERING,
    DOWN
  }

  /** The server whose health this is. */
  interface Target {
    Cancellable ask(DnsMessage query, DnsExchange.Callback<DnsMessage> callback);

    boolean hasWorkingSubscriptions();

    /**
     * Whether questions are being followed by ordinary queries, which a failed SOA query cannot
     * veto.
     */
    boolean answersOrdinaryQueries();

    /** A check has had this reply. */
    void checked(DnsMessage reply);

    /** Whether a routine check would tell nothing new just now. */
    boolean needsNoCheck();

    /** A check is slow or fails, as it would in a loop. */
    void suspectLoop();

    void changed(State before);
  }

  private final Loop loop;
  private final DnsName zone;
  private final Duration interval;
  private final Target target;
  private final Alarm next;
  private final Alarm slow;
  private @Nullable Cancellable pending;
  private volatile State state = State.UNKNOWN;
  private String detail = "";
  private boolean checkRequested;
  private boolean everAnswered;
  private boolean everUnanswered;
  private int failures;
  private int falls;
  private long fellNanos;
  private final Cooldown checkGap;

  HealthCheck(Loop loop, DnsName zone, Duration interval, Target target) {
    this.loop = loop;
    this.zone = zone;
    this.interval = interval;
    this.target = target;
    this.next = new Alarm(loop, this::check);
    this.slow = new Alarm(loop, target::suspectLoop);
    this.fellNanos = loop.nowNanos() - STEADY_NANOS;
    this.checkGap = new Cooldown(loop, MIN_GAP);
    next.setIn(0);
  }

  State state() {
    return state;
  }

  /** Any thread may call. */
  boolean isUp() {
    State now = state;
    return now == State.UP || now == State.RECOVERING;
  }

  boolean everAnswered() {
    return everAnswered;
  }

  /** Whether a check has gone unanswered, and none was ever answered. */
  boolean isIgnored() {
    return everUnanswered && !everAnswered;
  }

  String detail() {
    return detail;
  }

  /** Something has failed, so the next check comes early. */
  void checkSoon() {
    if (pending == null && state != State.DOWN) {
      checkRequested = true;
      next.setWithin(checkGap.remainingNanos());
    }
  }

  /** The server has answered a subscription or a query. */
  void alive() {
    if (state == State.UNKNOWN || state == State.DOWN) {
      stop();
      passed();
    }
  }

  /** Forgets what was known. Checks begin again only with {@link #checkSoon}. */
  void suspend() {
    stop();
    state = State.UNKNOWN;
    detail = "";
  }

  void stop() {
    next.cancel();
    slow.cancel();
    if (pending != null) {
      pending.cancel();
      pending = null;
    }
  }

  private void check() {
    if (!checkRequested && (state == State.UP || state == State.UNKNOWN) && target.needsNoCheck()) {
      next.setIn(interval);
      return;
    }
    checkRequested = false;
    checkGap.start();
    slow.setIn(SLOW_AFTER);
    pending =
        target.ask(
            DnsMessage.query(Header.RD, Question.of(zone, Type.SOA)),
            Callbacks.of(this::answered, this::unanswered));
  }

  private void answered(DnsMessage reply) {
    stop();
    everAnswered = true;
    target.checked(reply);
    if (reply.rcode() != Rcode.SERVFAIL && !reply.isStale()) {
      passed();
      return;
    }
    target.suspectLoop();
    if (zone.isRoot() || target.answersOrdinaryQueries()) {
      passed();
    } else if (failures == 0 && target.hasWorkingSubscriptions()) {
      failures++;
      next.setIn(FIRST_RETRY);
    } else {
      failed(
          "it answers the zone's SOA query with " + (reply.isStale() ? "stale data" : "SERVFAIL"));
    }
  }

  private void unanswered(String reason) {
    stop();
    everUnanswered = true;
    if (target.hasWorkingSubscriptions()) {
      passed();
    } else {
      failed(reason);
    }
  }

  private void passed() {
    failures = 0;
    detail = "";
    if (state == State.DOWN) {
      next.setIn(PROBATION.jitteredNanos(loop, falls));
      become(State.RECOVERING);
    } else {
      next.setIn(Backoff.jitter(loop, interval.toNanos()));
      become(State.UP);
    }
  }

  private void failed(String reason) {
    if (isUp()) {
      falls = loop.nowNanos() - fellNanos < STEADY_NANOS ? falls + 1 : 0;
      fellNanos = loop.nowNanos();
    }
    detail = reason;
    Duration limit = interval.compareTo(LAST_RETRY) < 0 ? interval : LAST_RETRY;
    next.setIn(new Backoff(FIRST_RETRY, limit).jitteredNanos(loop, failures++));
    become(State.DOWN);
  }

  private void become(State now) {
    State before = state;
    state = now;
    if (now != before) {
      target.changed(before);
    }
  }
}

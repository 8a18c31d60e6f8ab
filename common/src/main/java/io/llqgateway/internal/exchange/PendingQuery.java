package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Network;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One query, asked in each {@link Way} until one works. The next way starts when one has failed, or
 * beside it after a second of silence. docs/hosts.md has the rules.
 *
 * <p>One datagram may be forged or lost, so none changes how a server is asked: a faulty reply
 * counts only when it comes again for a new ID and port, and an answer without EDNS is held back
 * while one with EDNS may still come.
 */
final class PendingQuery extends PendingRequest<DnsMessage> {
  static final Duration NEXT_WAY_AFTER = Duration.ofSeconds(1);
  static final Duration WAIT_FOR_EDNS = Duration.ofMillis(300);

  private final QuerySockets sockets;
  private final StreamPool pool;
  private final ServerWays ways;
  private final DnsMessage message;
  private final Set<Way> untried = EnumSet.allOf(Way.class);
  private final List<Attempt> attempts = new ArrayList<>(1);
  private final Alarm alarm;
  private long startNanos;
  private int silentSeconds;
  private boolean truncated;
  private boolean rejectsEdns;

  /** Whether the server has shown a fault, which unlike silence cannot be mere loss or delay. */
  private boolean showedFault;

  /** The outcome, unless a better one comes. */
  private @Nullable Runnable heldAnswer;

  private @Nullable DnsMessage errorReply;
  private @Nullable String firstFailure;

  PendingQuery(
      Network network,
      QuerySockets sockets,
      StreamPool pool,
      ServerWays ways,
      DnsServer server,
      DnsMessage message,
      DnsExchange.Callback<DnsMessage> callback,
      Consumer<PendingRequest<?>> onEnd) {
    super(network, server, callback, onEnd);
    this.sockets = sockets;
    this.pool = pool;
    this.ways = ways;
    this.message = withoutHopOptions(message);
    alarm = new Alarm(network.loop(), this::waited);
    if (server.tls() != null) {
      untried.removeIf(way -> !way.overStream);
    }
    if (message.edns() == null) {
      untried.removeIf(way -> !way.keepsEdns);
    }
  }

  @Override
  void start() {
    startNanos = network.loop().nowNanos();
    alarm.setIn(NEXT_WAY_AFTER);
    Way first = ways.takeFirstWay();
    if (first == null || !untried.contains(first)) {
      tryNextWay();
      return;
    }
    Edns edns = message.edns();
    if (!first.keepsEdns && edns != null && edns.dnssecOk()) {
      // Only EDNS can carry DO, so this query gives it another chance.
      ask(first.overStream ? Way.STREAM : Way.UDP, false);
    }
    ask(first, false);
  }

  private void ask(Way way, boolean isRepeat) {
    untried.remove(way);
    add(way.overStream
            ? new StreamAttempt(this, way, isRepeat, message, pool, ways)
            : new DatagramAttempt(this, way, isRepeat, message, sockets))
        .start();
  }

  /** Makes the attempt end with the query. */
  <A extends Attempt> A add(A attempt) {
    attempts.add(attempt);
    return attempt;
  }

  private void tryNextWay() {
    if (heldAnswer != null) {
      return;
    }
    if (!untried.isEmpty()) {
      ask(untried.iterator().next(), false);
    } else if (isIdle()) {
      giveUp();
    }
  }

  private boolean isIdle() {
    return attempts.stream().allMatch(Attempt::isSpent);
  }

  private void giveUp() {
    if (errorReply != null) {
      succeed(errorReply);
    } else {
      failed(Objects.requireNonNullElse(firstFailure, "the reply is truncated"));
    }
  }

  private void waited() {
    if (heldAnswer != null) {
      heldAnswer.run();
      return;
    }
    silentSeconds++;
    alarm.setIn(NEXT_WAY_AFTER);
    List.copyOf(attempts).stream().filter(each -> each.way.overStream).forEach(Attempt::askAgain);
    if (!untried.isEmpty() && (untried.iterator().next().keepsEdns || mayIgnoreEdns())) {
      tryNextWay();
    }
  }

  /** Whether EDNS could be the cause of the silence. */
  private boolean mayIgnoreEdns() {
    return rejectsEdns
        || (silentSeconds > 1
            && !truncated
            && !ways.hasAnsweredSince(Way.UDP, startNanos)
            && !ways.hasAnsweredSince(Way.STREAM, startNanos));
  }

  void replied(Attempt attempt, DnsMessage reply) {
    DnsMessage answer = withoutHopOptions(reply);
    if (Attempt.rejectsForm(reply)) {
      rejected(attempt, answer);
    } else if (attempt.way.keepsEdns || !awaitsEdns()) {
      accept(attempt, answer);
    } else if (heldAnswer == null) {
      heldAnswer = () -> accept(attempt, answer);
      alarm.setIn(WAIT_FOR_EDNS);
      List.copyOf(attempts).stream().filter(each -> each.way.keepsEdns).forEach(Attempt::askAgain);
    }
  }

  private boolean awaitsEdns() {
    return attempts.stream()
        .anyMatch(each -> each.way.keepsEdns && !(each.isSpent() && ways.lacksEdns()));
  }

  private void accept(Attempt attempt, DnsMessage answer) {
    Way way = attempt.way;
    // Without an OPT record in the query, a reply says nothing about EDNS.
    ways.answered(message.edns() == null ? way.withoutEdns() : way);
    if (message.edns() != null || !ways.lacksEdns()) {
      Way usual = attempts.get(0).way;
      // A server that has answered others meanwhile was only slow for this query.
      boolean usualFails = showedFault || !ways.hasAnsweredSince(usual, startNanos);
      if (way.compareTo(usual) > 0 && usualFails && !(truncated && way.keepsEdns)) {
        ways.remember(truncated && server.tls() == null ? Way.UDP_WITHOUT_EDNS : way);
      }
    }
    if (attempt instanceof StreamAttempt) {
      retireSilentStreams();
    }
    succeed(answer);
  }

  private void rejected(Attempt attempt, DnsMessage reply) {
    if (!attempt.spend()) {
      return;
    }
    errorReply = reply;
    if (attempt.message.edns() == null) {
      // So EDNS is not the cause, and the error is the server's answer.
      untried.clear();
      tryNextWay();
    } else if (!attempt.isRepeat) {
      ask(attempt.way, true);
    } else {
      rejectsEdns = true;
      showedFault = true;
      untried.removeIf(way -> way.keepsEdns);
      tryNextWay();
    }
  }

  void malformed(Attempt attempt, String reason) {
    if (!attempt.spend()) {
      return;
    }
    noteFailure(reason);
    if (attempt.isRepeat) {
      showedFault = true;
      tryNextWay();
    } else {
      ask(attempt.way, true);
    }
  }

  void truncated(Attempt attempt) {
    if (!attempt.spend()) {
      return;
    }
    truncated = true;
    untried.removeIf(
        way -> !way.overStream || (way.keepsEdns && !attempt.way.keepsEdns && ways.lacksEdns()));
    if (attempt.way.keepsEdns) {
      if (isIdle() || untried.contains(Way.STREAM)) {
        tryNextWay();
      }
    } else if (untried.contains(Way.STREAM_WITHOUT_EDNS)) {
      ask(Way.STREAM_WITHOUT_EDNS, false);
    } else {
      tryNextWay();
    }
  }

  /** The server takes connections, but closes them without an answer. */
  void dropped(Attempt attempt, String reason) {
    if (attempt.spend()) {
      noteFailure(reason);
      if (isIdle()) {
        tryNextWay();
      }
    }
  }

  /** Nothing can be sent by the attempt's transport. */
  void unreachable(Attempt attempt, String reason) {
    untried.removeIf(way -> way.overStream == attempt.way.overStream);
    dropped(attempt, reason);
  }

  private void noteFailure(String reason) {
    firstFailure = firstFailure == null ? reason : firstFailure;
  }

  private void retireSilentStreams() {
    for (Attempt attempt : attempts) {
      if (attempt instanceof StreamAttempt silent) {
        silent.retireStream();
      }
    }
  }

  @Override
  void timedOut() {
    retireSilentStreams();
    if (heldAnswer != null) {
      heldAnswer.run();
    } else if (errorReply != null) {
      succeed(errorReply);
    } else {
      super.timedOut();
    }
  }

  @Override
  void release() {
    alarm.cancel();
    attempts.forEach(Attempt::close);
  }

  private static DnsMessage withoutHopOptions(DnsMessage message) {
    Edns edns = message.edns();
    return edns == null || edns.options().isEmpty()
        ? message
        : message.withEdns(edns.without(EdnsOption.TCP_KEEPALIVE).without(EdnsOption.PADDING));
  }
}

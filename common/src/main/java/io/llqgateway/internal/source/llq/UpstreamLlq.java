package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/** One LLQ at a server, from its setup to its end (RFC 8764 §5 to §7). It is never reused. */
final class UpstreamLlq {
  // dnsextd grants 900 to 7200 seconds, and answers a refresh that asks for more with 900.
  private static final long LEASE = 7200;
  private static final long DNSEXTD_MIN_LEASE = 900;
  private static final long DNSEXTD_LEASE_TOLERANCE = 60;
  private static final int DNSEXTD_PAYLOAD = 1440;
  private static final int MAX_EARLY_EVENTS = 64;

  /** As a pause: never set up again. */
  static final long FOREVER = -1;

  /**
   * The changes of one event.
   *
   * @param repeated whether an event with this message ID and these changes has come before
   * @param likeDnsextd whether its lease field is set, which only dnsextd does
   */
  record Event(List<DnsRecord> changes, boolean repeated, boolean likeDnsextd) {}

  /** The LLQ has ended by the time of any of the last three calls. */
  interface Owner {
    /** The owner goes on with {@link #respond} or {@link #end}. */
    void challenged();

    void acknowledged(List<DnsRecord> answers, List<Event> overtaking);

    void changed(Event event);

    /** The server no longer knows the LLQ, and a new one may be set up at once. */
    void forgotten();

    /** The server sent a challenge, but no ACK. */
    void unacknowledged();

    /** The pause is the nanoseconds that the server asks for, {@link #FOREVER}, or else 0. */
    void failed(SourceOutage outage, long pause);
  }

  private enum Stage {
    REQUESTED,
    RESPONDED,
    ESTABLISHED,
    ENDED
  }

  private final LlqSourceContext server;
  private final Question question;
  private final Owner owner;

  /** Null until the periodic check, if that comes before the lease needs refreshing. */
  private @Nullable Cancellable refreshTimer;

  private long refreshDueNanos;

  /** Fingerprints of recent events; null if there are none. */
  private @Nullable ExpiringMap<Long, Boolean> seen;

  /** Events that have come before the ACK. */
  private List<Event> early = List.of();

  private Stage stage = Stage.REQUESTED;

  /** Null once it has been answered. */
  private LlqChannel.@Nullable Request request;

  private char lastMessageId;
  private boolean refreshing;
  private boolean mayBeDnsextd;
  private long id;
  private long granted;

  /** Unsigned, as on the wire. */
  private int leaseSeconds;

  UpstreamLlq(LlqSourceContext server, Question question, Owner owner) {
    this.server = server;
    this.question = question;
    this.owner = owner;
  }

  void setUp() {
    server.observer().count(SourceObserver.Activity.SETUP);
    send(
        new Step(LlqOption.SETUP, LEASE, server.timeouts().handshake), RequestQueue.Priority.SETUP);
  }

  void respond() {
    stage = Stage.RESPONDED;
    server.channel().listen(question, this);
    send(
        new Step(LlqOption.SETUP, granted, server.timeouts().handshake),
        RequestQueue.Priority.URGENT);
  }

  /** Refreshes the lease, which also shows whether the server still knows the LLQ. */
  void refresh(RequestQueue.Priority priority) {
    seen = LlqTimeouts.unlessExpired(seen);
    if (refreshing) {
      Objects.requireNonNull(request).enqueue(priority);
    } else if (stage == Stage.ESTABLISHED) {
      refreshing = true;
      setRefreshTimer();
      long lease = server.policy().choose(LEASE, Math.min(granted, LEASE));
      send(
          new Step(LlqOption.REFRESH, lease, server.timeouts().refreshWaits(leaseNanos())),
          priority);
    }
  }

  /** Ends the LLQ, and cancels it if the server may hold it. */
  void end() {
    boolean held = stage == Stage.RESPONDED || stage == Stage.ESTABLISHED;
    drop();
    if (held) {
      server.channel().cancel(question, id);
    }
  }

  /** Has the owner set up a new LLQ in place of this one, which has ended. */
  void reportForgotten() {
    owner.forgotten();
  }

  /** Whether the event is ours, and there is room for it. */
  boolean takes(LlqOption option) {
    return option.id() == id
        && option.opcode() == LlqOption.EVENT
        && option.version() == LlqOption.VERSION
        && option.error() == LlqOption.NO_ERROR
        && early.size() < MAX_EARLY_EVENTS;
  }

  void event(DnsMessage message, LlqOption option) {
    server.observer().count(SourceObserver.Activity.EVENT);
    List<DnsRecord> changes = answersIn(message);
    // dnsextd's message IDs can repeat, so the ID alone does not mark a resent event.
    long fingerprint = message.id();
    for (DnsRecord change : changes) {
      fingerprint = fingerprint * 0x9e3779b97f4a7c15L + 2L * change.hashCode();
      fingerprint += change.isRemove() ? 1 : 0;
    }
    seen = seen == null ? LlqTimeouts.recent(server.loop()) : seen;
    Event event = new Event(changes, seen.contains(fingerprint), option.leaseSeconds() != 0);
    seen.put(fingerprint, true);
    if (stage == Stage.ESTABLISHED) {
      owner.changed(event);
    } else if (!event.repeated()) {
      early = Stream.concat(early.stream(), Stream.of(event)).toList();
    }
  }

  private List<DnsRecord> answersIn(DnsMessage message) {
    List<DnsRecord> answers = question.answersAmong(message.answers());
    server.audits().noteLlqAnswers(answers);
    return answers;
  }

  private void send(Step step, RequestQueue.Priority priority) {
    request = step;
    step.enqueue(priority);
  }

  private void drop() {
    if (stage == Stage.ESTABLISHED) {
      server.observer().subscriptionsChanged(-1);
    }
    if (stage != Stage.ENDED) {
      server.channel().ignore(question);
    }
    stage = Stage.ENDED;
    refreshing = false;
    cancelRefreshTimer();
    if (request != null) {
      request.cancel();
    }
  }

  private void advance(DnsMessage reply, LlqOption option) {
    if (stage == Stage.REQUESTED) {
      id = option.id();
      granted = option.leaseSeconds();
      mayBeDnsextd = Objects.requireNonNull(reply.edns()).payloadSize() == DNSEXTD_PAYLOAD;
      if (mayBeDnsextd) {
        server.audits().noteDnsextd();
      }
      owner.challenged();
      return;
    }
    refreshing = false;
    leaseSeconds = (int) option.leaseSeconds();
    long untilDue = leaseNanos() / 5 * 4;
    refreshDueNanos = server.loop().nowNanos() + untilDue;
    cancelRefreshTimer();
    if (!server.policy().isConfigured() || server.timeouts().interval >= untilDue) {
      setRefreshTimer();
    }
    if (stage == Stage.RESPONDED) {
      stage = Stage.ESTABLISHED;
      server.observer().subscriptionsChanged(1);
      List<Event> overtaking = early;
      early = List.of();
      List<DnsRecord> answers = answersIn(reply);
      answers.removeIf(DnsRecord::isRemove);
      owner.acknowledged(answers, overtaking);
    }
  }

  private long leaseNanos() {
    return Integer.toUnsignedLong(leaseSeconds) * LlqTimeouts.SECOND;
  }

  /** It starts the refresh, or hurries one that still waits in the queue. */
  private void setRefreshTimer() {
    if (refreshTimer == null) {
      long left = Math.max(0, refreshDueNanos - server.loop().nowNanos());
      refreshTimer = server.loop().schedule(left, () -> refresh(RequestQueue.Priority.URGENT));
    }
  }

  private void cancelRefreshTimer() {
    if (refreshTimer != null) {
      refreshTimer.cancel();
      refreshTimer = null;
    }
  }

  private void refused(LlqOption option) {
    int error = option.error();
    boolean gone = error == LlqOption.NO_SUCH_LLQ || error == LlqOption.NO_ERROR;
    boolean established = stage == Stage.ESTABLISHED;
    // dnsextd may keep an LLQ whose ACK grants no lease.
    if (established ? !gone : error == LlqOption.NO_ERROR) {
      end();
    } else {
      drop();
    }
    String reason =
        error == LlqOption.NO_ERROR
            ? "the server grants no lease"
            : "the server answers " + LlqOption.errorName(error);
    if (established && gone) {
      owner.forgotten();
    } else if (error == LlqOption.SERV_FULL) {
      owner.failed(
          new SourceOutage(SourceOutage.Kind.FULL, reason),
          option.leaseSeconds() * LlqTimeouts.SECOND);
    } else if (error == LlqOption.STATIC) {
      owner.failed(new SourceOutage(SourceOutage.Kind.STATIC, reason), FOREVER);
    } else {
      owner.failed(
          new SourceOutage(
              gone ? SourceOutage.Kind.UNREACHABLE : SourceOutage.Kind.UNSUPPORTED, reason),
          0);
    }
  }

  private final class Step extends LlqChannel.Request {
    private final LlqOption option;

    Step(int opcode, long lease, List<Long> waits) {
      server.channel().super(question, waits, lastMessageId);
      option = LlqOption.of(opcode, id, lease);
    }

    /**
     * When dnsextd makes the LLQ from an old stray entry, its challenge holds what is left of that
     * entry's lease, yet it accepts only the whole lease. So every other retry names that one.
     */
    @Override
    LlqOption option(int attempt) {
      long whole = granted > DNSEXTD_MIN_LEASE ? LEASE : DNSEXTD_MIN_LEASE;
      boolean aged = mayBeDnsextd && whole - granted > DNSEXTD_LEASE_TOLERANCE;
      return stage == Stage.RESPONDED && aged && attempt % 2 == 1
          ? LlqOption.of(LlqOption.SETUP, id, whole)
          : option;
    }

    @Override
    boolean accepts(LlqOption reply) {
      return reply.version() == LlqOption.VERSION
          && reply.opcode() == option.opcode()
          && (stage == Stage.REQUESTED ? reply.id() != 0 : reply.id() == id);
    }

    @Override
    void replied(DnsMessage reply, @Nullable LlqOption answer) {
      request = null;
      lastMessageId = (char) reply.id();
      int rcode = reply.rcode();
      if (answer != null && (answer.error() != LlqOption.NO_ERROR || answer.leaseSeconds() == 0)) {
        refused(answer);
      } else if (answer != null && (rcode == Rcode.NOERROR || rcode == Rcode.NXDOMAIN)) {
        advance(reply, answer);
      } else {
        end();
        String reason = "the server answers " + Rcode.string(rcode) + " and grants no LLQ";
        owner.failed(new SourceOutage(SourceOutage.Kind.UNSUPPORTED, reason), 0);
      }
    }

    @Override
    public void failed(String reason) {
      Stage reached = stage;
      end();
      if (reached == Stage.RESPONDED) {
        owner.unacknowledged();
      } else if (reached == Stage.ESTABLISHED && server.policy().isConfigured()) {
        // dnsextd says nothing about an LLQ that it lost in a restart.
        owner.forgotten();
      } else {
        String step = reached == Stage.REQUESTED ? "setup" : "refresh";
        owner.failed(
            new SourceOutage(
                SourceOutage.Kind.UNREACHABLE,
                "no reply to an LLQ " + step + server.channel().causeOfSilence()),
            0);
      }
    }
  }
}

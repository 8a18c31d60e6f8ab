package io.llqgateway.internal.server.push;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.dns.dso.DsoWriter;
import io.llqgateway.internal.dns.dso.Tlv;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.DsoSession;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * The server's side of one DSO session: its requests, its inactivity and keepalive timers, and its
 * shutdown (RFC 8490).
 *
 * <p>One alarm serves all timers, and checks which is due when it fires.
 *
 * <p>Until the client sends a Keepalive, it may be Apple's older client, which never does. That one
 * does not recover from a reset, and reads Retry Delay as seconds, so it gets neither.
 */
final class PushSession implements DsoSession {

  private enum State {
    OPENING,
    ESTABLISHED,
    ENDING,
    CLOSED
  }

  private final PushServer server;
  private final Connection connection;
  private final SubscriptionTable subscriptions;
  private final Alarm alarm;
  private final SessionDeadlines deadlines;
  private State state = State.OPENING;
  private boolean clientSendsKeepalives;

  PushSession(PushServer server, Connection connection) {
    this.server = server;
    this.connection = connection;
    deadlines = new SessionDeadlines(server.loop, server.gateway);
    connection.setAvoidsReset(true);
    alarm = new Alarm(server.loop, this::checkTimers);
    subscriptions = new SubscriptionTable(server, this, connection);
  }

  @Override
  public void received(byte[] bytes) {
    if (isEnding() || !connection.isOpen()) {
      return;
    }
    deadlines.noteMessage();
    Question headerless = headerlessQuestion(bytes);
    if (headerless != null) {
      subscribe(subscriptions.nextHeaderlessId(), headerless, false, false);
      return;
    }
    int id = Bytes.u16(bytes, Header.ID_AT);
    boolean padded = false;
    try {
      DsoMessage message = DsoMessage.parse(bytes);
      padded = message.isPadded();
      // We send no requests, so no response can be awaited (RFC 8490 §5.5.2).
      if (message.isResponse() || subscriptions.find(id) != null) {
        abort(RejectionReason.PROTOCOL_ERROR);
      } else if (id == 0) {
        unidirectional(message.primary());
        noteActivity();
      } else {
        request(message, padded);
      }
    } catch (MalformedMessageException e) {
      if (DsoMessage.isRequest(bytes) && subscriptions.find(id) == null) {
        refuse(id, null, padded, RejectionReason.MALFORMED);
      } else {
        abort(RejectionReason.MALFORMED);
      }
    }
  }

  @Override
  public boolean isHeaderlessSubscribe(byte[] message) {
    return headerlessQuestion(message) != null;
  }

  /** Apple's older client leaves the header off while ten of its requests are unanswered. */
  private @Nullable Question headerlessQuestion(byte[] message) {
    return clientSendsKeepalives ? null : DsoMessage.headerlessSubscribe(message);
  }

  private void request(DsoMessage message, boolean padded) throws MalformedMessageException {
    int id = message.id();
    Tlv primary = message.primary();
    if (primary.type() == Tlv.KEEPALIVE) {
      keepalive(id, primary.asTimeouts().keepalive(), padded);
    } else if (primary.type() == Tlv.SUBSCRIBE) {
      subscribe(id, primary.asQuestion(), padded, message.count(Tlv.FRESH_ONLY) > 0);
    } else if (primary.isKnownOperation()) {
      abort(RejectionReason.PROTOCOL_ERROR);
    } else {
      server.gateway.rejections().refused(RejectionReason.UNSUPPORTED, connection.client(), null);
      respond(DsoWriter.response(id, DsoMessage.DSOTYPENI), padded);
    }
  }

  private void unidirectional(Tlv primary) throws MalformedMessageException {
    if (primary.type() == Tlv.UNSUBSCRIBE) {
      // Apple's older client sends the question in place of the ID.
      PushSubscription subscription =
          primary.length() == 2
              ? subscriptions.find(primary.asMessageId())
              : subscriptions.find(primary.asQuestion());
      if (subscription != null) {
        subscriptions.unsubscribe(subscription);
      }
    } else if (primary.type() == Tlv.RECONFIRM) {
      subscriptions.answeredBy(primary.asReconfirmedRecord()).forEach(server.feeds::audit);
    } else {
      abort(RejectionReason.PROTOCOL_ERROR);
    }
  }

  private void keepalive(int id, Duration requested, boolean padded) {
    deadlines.grant(requested);
    boolean first = !clientSendsKeepalives;
    clientSendsKeepalives = true;
    send(DsoWriter.response(id, Rcode.NOERROR).keepalive(deadlines.granted()).paddedIf(padded));
    establish();
    if (first) {
      connection.setAvoidsReset(false);
      subscriptions.clientConforms();
    }
    armTimers();
  }

  private void subscribe(int id, Question question, boolean padded, boolean freshOnly) {
    if (subscriptions.find(question) != null) {
      abort(RejectionReason.PROTOCOL_ERROR);
      return;
    }
    RejectionReason refusal = reasonToRefuse(question);
    if (refusal != null) {
      refuse(id, question, padded, refusal);
      return;
    }
    if (state == State.OPENING) {
      connection.noteOrdinaryActivity();
    }
    subscriptions.subscribe(id, question, padded, freshOnly);
  }

  private @Nullable RejectionReason reasonToRefuse(Question question) {
    Admission admission = server.gateway.admission();
    if (!connection.isTls() || !admission.isAllowed(connection.client())) {
      return RejectionReason.NOT_ALLOWED;
    }

    if (!admission.takeSetupToken(connection.client())) {
      return RejectionReason.SETUP_RATE;
    }
    if (!admission.hasRoomAtName(
        connection.client(), () -> subscriptions.countAt(question.name()))) {
      return RejectionReason.MAX_SUBSCRIPTIONS_PER_NAME;
    }
    return switch (server.feeds.coverage(question)) {
      case NO_UPSTREAM -> RejectionReason.NO_UPSTREAM;
      case UNSUPPORTED -> RejectionReason.UNSUPPORTED;
      case COVERED ->
          admission.checkSubscription(
              connection.client(), question, subscriptions.size() + connection.llqs());
    };
  }

  /** A SUBSCRIBE without a header can get no response, so its refusal is only counted. */
  void refuse(int id, @Nullable Question question, boolean padded, RejectionReason reason) {
    server.gateway.rejections().refused(reason, connection.client(), question);
    if (id < 0) {
      return;
    }
    int rcode =
        switch (reason) {
          case MALFORMED -> Rcode.FORMERR;
          case NOT_ALLOWED, NO_UPSTREAM, UNSUPPORTED -> Rcode.REFUSED;
          default -> Rcode.SERVFAIL;
        };
    DsoWriter response = DsoWriter.response(id, rcode);
    // Apple's older client overlooks an error that has a Retry Delay, and then never falls back to
    // polling.
    if (clientSendsKeepalives) {
      response.retryDelay(retryDelay(reason));
    }
    respond(response, padded);
  }

  /**
   * A strict client sends no request at all during the delay (RFC 8765 §6.2.2), so the delay is
   * short if the cause is temporary or concerns one question.
   */
  private static Duration retryDelay(RejectionReason reason) {
    return Duration.ofSeconds(
        switch (reason) {
          case SETUP_RATE -> 1;
          case UPSTREAM_UNAVAILABLE -> 5;
          case NO_UPSTREAM, UNSUPPORTED -> 30;
          case MALFORMED, NOT_ALLOWED -> 300;
          default -> 60;
        });
  }

  void respond(DsoWriter response, boolean padded) {
    send(response.paddedIf(padded));
    noteActivity();
  }

  void push(PushUpdate update) {
    for (byte[] message :
        clientSendsKeepalives ? update.messages() : update.messagesWithTtlFloor()) {
      send(message);
      server.meters.eventSent();
    }
  }

  private void send(DsoWriter message) {
    send(message.toBytes());
  }

  private void send(byte[] message) {
    deadlines.noteMessage();
    connection.sendDso(message);
  }

  /** A request has succeeded (RFC 8490 §5.1). */
  void establish() {
    if (state != State.OPENING) {
      return;
    }
    state = State.ESTABLISHED;

    if (!clientSendsKeepalives) {
      send(DsoWriter.unidirectional().keepalive(deadlines.granted()));
    }
    subscriptions.established();
    noteActivity();
  }

  boolean clientSendsKeepalives() {
    return clientSendsKeepalives;
  }

  @Override
  public void ordinaryActivity() {
    deadlines.noteMessage();
    noteActivity();
  }

  private void noteActivity() {
    deadlines.noteActivity();
    armTimers();
  }

  private void armTimers() {
    if (state == State.ESTABLISHED) {
      alarm.setWithin(
          Math.min(nanosUntilInactive(), Math.min(nanosUntilSilent(), deadlines.untilKeepalive())));
    }
  }

  private long nanosUntilInactive() {
    return subscriptions.size() > 0 || connection.isBusy()
        ? Long.MAX_VALUE
        : deadlines.untilInactive();
  }

  private long nanosUntilSilent() {
    return clientSendsKeepalives ? deadlines.untilSilent() : Long.MAX_VALUE;
  }

  private void checkTimers() {
    if (nanosUntilInactive() <= 0 && !clientSendsKeepalives && !connection.isCrowded()) {
      // Apple's older client would come back anyway, and its next browse might wait a minute.
      deadlines.noteActivity();
    }
    if (state == State.ENDING) {
      abort(RejectionReason.DRAINING);
    } else if (nanosUntilInactive() <= 0 || nanosUntilSilent() <= 0) {
      abort(RejectionReason.IDLE_TIMEOUT);
    } else {
      if (deadlines.untilKeepalive() <= 0) {
        // If the client has gone, this write fails.
        send(DsoWriter.unidirectional().keepalive(deadlines.granted()));
      }
      armTimers();
    }
  }

  @Override
  public boolean isEstablished() {
    return state == State.ESTABLISHED || state == State.ENDING;
  }

  @Override
  public boolean isEnding() {
    return state == State.ENDING || state == State.CLOSED;
  }

  @Override
  public void writable() {
    subscriptions.resume();
  }

  @Override
  public void drain() {
    if (!clientSendsKeepalives) {
      abort(RejectionReason.DRAINING);
    } else if (state == State.ESTABLISHED) {
      state = State.ENDING;
      subscriptions.clear();
      alarm.setIn(SessionDeadlines.GRACE_NANOS);
      send(DsoWriter.unidirectional().retryDelay(server.nextRetryDelay()));
    }
  }

  private void abort(RejectionReason reason) {
    connection.abort(reason);
    closed();
  }

  @Override
  public void closed() {
    if (state != State.CLOSED) {
      state = State.CLOSED;
      alarm.cancel();
      subscriptions.clear();
      server.sessionClosed();
    }
  }
}

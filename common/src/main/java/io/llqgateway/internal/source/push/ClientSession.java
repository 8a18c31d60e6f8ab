package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.dns.dso.DsoWriter;
import io.llqgateway.internal.dns.dso.PushCodec;
import io.llqgateway.internal.dns.dso.Tlv;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/** The client's side of one DSO session (RFC 8490): its requests, its end and its fatal errors. */
final class ClientSession implements MessageStream.Listener {
  /** Receives the session's events. Nothing follows {@link #ended}. */
  interface Owner {
    /** The session is established, or has room for another SUBSCRIBE. */
    void ready();

    void accepted(PushWatch watch);

    /** The SUBSCRIBE has failed, or the server has ended it (RFC 8490 §5.6). */
    void refused(PushWatch watch, int rcode, @Nullable Duration retryDelay);

    void pushed(List<DnsRecord> changes);

    void ended(SessionCloseReason ending);
  }

  private static final int MAX_UNANSWERED = 1024;

  final SessionQueries queries;

  private final SessionTimers timers;
  private final SourceConfig config;
  private final Owner owner;
  private final boolean freshOnly;
  private final MessageStream stream;
  private final Alarm alarm;
  private final MessageIds ids = new MessageIds();
  private final Map<Integer, PushWatch> subscriptions = new HashMap<>();

  private List<Runnable> atThisKeepalive = List.of();
  private List<Runnable> atNextKeepalive = new ArrayList<>();
  private int keepaliveId;
  private boolean connected;
  private boolean established;
  private boolean over;

  ClientSession(
      SourceEnvironment environment, SourceConfig config, boolean freshOnly, Owner owner) {
    this.freshOnly = freshOnly;
    Network network = environment.network();
    Loop loop = network.loop();
    timers = new SessionTimers(loop, config.policy(), environment.keepaliveInterval());
    this.config = config;
    this.owner = owner;
    alarm = new Alarm(loop, this::checkTimers);
    queries = new SessionQueries(loop, ids, this::send);
    alarm.setIn(timers.timeToConnect());
    stream = network.connect(config.address(), config.tls(), this);
  }

  @Override
  public void opened() {
    if (!over) {
      connected = true;
      // An error in answer to a first SUBSCRIBE would have to be read as "no DSO here".
      sendKeepalive();
    }
  }

  boolean canSubscribe() {
    return established && !over && timers.unanswered() < MAX_UNANSWERED;
  }

  int subscribe(PushWatch watch) {
    int id = ids.take();
    subscriptions.put(id, watch);
    request(id, DsoWriter.request(id).subscribe(watch.question).freshOnlyIf(freshOnly));
    return id;
  }

  void unsubscribe(int id) {
    subscriptions.remove(id);
    if (!timers.isUnanswered(id)) {
      ids.free(id);
    }
    send(DsoWriter.unidirectional().unsubscribe(id).toBytes());
    timers.active();
    armTimers();
  }

  /** Runs the task once all that the server has sent until now has arrived. */
  void afterRoundTrip(Runnable task) {
    atNextKeepalive.add(task);
    sendKeepalive();
  }

  void sendKeepalive() {
    if (keepaliveId == 0 && connected && !over) {
      keepaliveId = ids.take();
      atThisKeepalive = atNextKeepalive;
      atNextKeepalive = new ArrayList<>();
      timers.probing();
      request(keepaliveId, DsoWriter.request(keepaliveId).keepalive(SessionTimers.WISH));
    }
  }

  private void request(int id, DsoWriter request) {
    timers.requested(id);
    send(request.toBytes());
    armTimers();
  }

  private void send(byte[] message) {
    timers.sent();
    stream.send(message);
  }

  @Override
  public void received(byte[] bytes) {
    if (over) {
      return;
    }
    timers.received();
    if (!DsoMessage.isDso(bytes)) {
      ordinary(bytes);
      return;
    }
    try {
      DsoMessage message = DsoMessage.parse(bytes);
      if (message.isResponse()) {
        response(message);
      } else if (message.id() == 0) {
        unidirectional(message, bytes.length);
      } else if (message.primary().isKnownOperation()) {
        violated("it sent a request that no server may send");
      } else {
        decline(message.id(), DsoMessage.DSOTYPENI, message.isPadded());
      }
    } catch (MalformedMessageException e) {
      if (DsoMessage.isRequest(bytes)) {
        decline(Bytes.u16(bytes, Header.ID_AT), Rcode.FORMERR, false);
      } else if (!established && (Bytes.u16(bytes, Header.FLAGS_AT) & Header.RCODE_MASK) != 0) {
        // A server that does not know DSO may put anything after its error.
        lacksDso("an error that is not a DSO message", null);
      } else {
        violated(String.valueOf(e.getMessage()));
      }
    }
  }

  private void decline(int id, int rcode, boolean padded) {
    if (established && stream.isWritable()) {
      send(DsoWriter.response(id, rcode).paddedIf(padded).toBytes());
    } else {
      violated("it sent a request before the session began, or without reading");
    }
  }

  private void ordinary(byte[] bytes) {
    try {
      DnsMessage reply = DnsMessage.parse(bytes);
      if (!established) {
        lacksDso(Rcode.string(reply.rcode()), null);
      } else if (reply.option(EdnsOption.TCP_KEEPALIVE) != null) {
        violated("it sent edns-tcp-keepalive on a DSO session");
      } else if (!queries.received(reply)) {
        config.observer().count(SourceObserver.Activity.IGNORED);
      }
    } catch (MalformedMessageException e) {
      config.observer().count(SourceObserver.Activity.IGNORED);
    }
  }

  private void response(DsoMessage message) throws MalformedMessageException {
    int id = message.id();
    int rcode = message.rcode();
    Duration retryDelay = rcode == Rcode.NOERROR ? null : message.retryDelay();
    boolean awaited = timers.answered(id);
    if (awaited && id == keepaliveId) {
      keepaliveAnswered(message, retryDelay);
      return;
    }
    PushWatch watch = subscriptions.get(id);
    if (freshOnly && !awaited && watch == null && rcode == Rcode.SERVFAIL) {
      // A hub has ended a stale subscription just as we did.
      return;
    }
    if (!awaited && (watch == null || rcode == Rcode.NOERROR)) {
      throw new MalformedMessageException("a response matches no request");
    }
    if (message.count(Tlv.KEEPALIVE) > 0) {
      throw new MalformedMessageException("the response to a SUBSCRIBE holds a Keepalive");
    }
    if (watch == null) {
      ids.free(id);
    } else if (rcode == Rcode.NOERROR) {
      owner.accepted(watch);
    } else {
      subscriptions.remove(id);
      ids.free(id);
      owner.refused(watch, rcode, retryDelay);
    }
    timers.active();
    proceed();
  }

  private void keepaliveAnswered(DsoMessage message, @Nullable Duration retryDelay)
      throws MalformedMessageException {
    if (message.rcode() == Rcode.NOERROR) {
      if (message.count(Tlv.KEEPALIVE) != 1 || message.primary().type() != Tlv.KEEPALIVE) {
        throw new MalformedMessageException("a Keepalive response lacks its one Keepalive TLV");
      }
      timers.adopt(message.primary().asTimeouts());
    } else if (!established) {
      lacksDso(Rcode.string(message.rcode()), retryDelay);
      return;
    }
    if (!established) {
      established = true;
      timers.active();
    }
    ids.free(keepaliveId);
    keepaliveId = 0;
    List<Runnable> due = atThisKeepalive;
    atThisKeepalive = List.of();
    due.forEach(Runnable::run);
    if (!atNextKeepalive.isEmpty()) {
      sendKeepalive();
    }
    proceed();
  }

  private void proceed() {
    if (!over) {
      owner.ready();
      armTimers();
    }
  }

  private void unidirectional(DsoMessage message, int length) throws MalformedMessageException {
    Tlv primary = message.primary();
    if (primary.type() == Tlv.RETRY_DELAY) {
      Duration delay = primary.asRetryDelay();
      SourceOutage.Kind kind =
          switch (message.rcode()) {
            case Rcode.SERVFAIL -> SourceOutage.Kind.FULL;
            case Rcode.REFUSED, Rcode.NOTAUTH -> SourceOutage.Kind.REFUSED;
            default -> SourceOutage.Kind.UNREACHABLE;
          };
      stream.close();
      end(
          SessionCloseReason.Cause.SENT_AWAY,
          kind,
          "sent us away for " + delay.toMillis() + " ms",
          delay);
    } else if (established && primary.type() == Tlv.KEEPALIVE) {
      timers.adopt(primary.asTimeouts());
      armTimers();
    } else if (established && primary.type() == Tlv.PUSH) {
      owner.pushed(PushCodec.decode(primary, length));
    } else {
      violated("it sent TLV " + primary.type() + " out of place");
    }
  }

  private void armTimers() {
    if (!over) {
      alarm.setWithin(
          Math.min(timers.untilOverdue(keepaliveId != 0), Math.min(untilIdle(), untilKeepalive())));
    }
  }

  /** Queries serve only subscriptions, so without those nothing is outstanding that we need. */
  private long untilIdle() {
    return established && subscriptions.isEmpty() ? timers.untilInactive() : SessionTimers.NEVER;
  }

  private long untilKeepalive() {
    return keepaliveId == 0 ? timers.untilKeepalive() : SessionTimers.NEVER;
  }

  private void checkTimers() {
    if (!connected || timers.untilOverdue(keepaliveId != 0) <= 0) {
      stream.abort();
      closed("no answer in time");
    } else if (untilIdle() <= 0) {
      stream.close();
      end(SessionCloseReason.Cause.IDLE, SourceOutage.Kind.UNREACHABLE, "is not needed", null);
    } else {
      if (untilKeepalive() <= 0) {
        sendKeepalive();
      }
      armTimers();
    }
  }

  /**
   * Closes gracefully, which ends every subscription (RFC 8765 §6.7). The owner gets no callback.
   */
  void close() {
    over = true;
    alarm.cancel();
    stream.close();
  }

  @Override
  public void closed(String reason) {
    end(
        connected ? SessionCloseReason.Cause.DROPPED : SessionCloseReason.Cause.NOT_CONNECTED,
        reason.startsWith(TlsPeer.UNTRUSTED)
            ? SourceOutage.Kind.UNTRUSTED
            : SourceOutage.Kind.UNREACHABLE,
        (connected ? "was lost: " : "cannot be used: ") + reason,
        null);
  }

  private void lacksDso(String answer, @Nullable Duration retryDelay) {
    stream.close();
    if (retryDelay != null) {
      end(
          SessionCloseReason.Cause.SENT_AWAY,
          SourceOutage.Kind.FULL,
          "declined a session: " + answer,
          retryDelay);
    } else {
      end(
          SessionCloseReason.Cause.UNFIT,
          SourceOutage.Kind.UNSUPPORTED,
          "does not speak DSO: " + answer,
          null);
    }
  }

  private void violated(String how) {
    stream.abort();
    end(
        SessionCloseReason.Cause.UNFIT,
        SourceOutage.Kind.UNREACHABLE,
        "broke the protocol: " + how,
        null);
  }

  private void end(
      SessionCloseReason.Cause cause,
      SourceOutage.Kind kind,
      String what,
      @Nullable Duration delay) {
    if (!over) {
      over = true;
      alarm.cancel();
      owner.ended(new SessionCloseReason(cause, PushSource.outage(config, kind, what), delay));
    }
  }
}

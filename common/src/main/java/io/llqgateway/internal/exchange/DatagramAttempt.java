package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A query over UDP, resent until it is answered. */
final class DatagramAttempt extends Attempt {
  private static final Backoff RESENDS =
      new Backoff(Duration.ofMillis(500), PendingRequest.TIMEOUT);

  private final Alarm resendAlarm;
  private final QuerySockets sockets;
  private QuerySockets.@Nullable Shared link;
  private int resends;

  DatagramAttempt(
      PendingQuery query, Way way, boolean isRepeat, DnsMessage message, QuerySockets sockets) {
    super(query, way, isRepeat, message);
    this.sockets = sockets;
    resendAlarm = new Alarm(query.network.loop(), this::askAgain);
  }

  @Override
  void start() {
    link = sockets.join(query.server, this);
    askAgain();
  }

  @Override
  void askAgain() {
    if (link != null && !isSpent()) {
      link.send(message.toBytes());
      resendAlarm.setIn(RESENDS.nanos(resends++));
    }
  }

  void received(byte[] datagram) {
    if (!PendingRequest.isResponseWithId(datagram, message.id())) {
      return;
    }
    // A truncated reply may end in the middle of a record, so only its header is read.
    if ((Bytes.u16(datagram, Header.FLAGS_AT) & Header.TC) != 0) {
      query.truncated(this);
      return;
    }
    try {
      DnsMessage reply = DnsMessage.parse(datagram);
      if (isAnsweredBy(reply)) {
        query.replied(this, reply);
      }
    } catch (MalformedMessageException e) {
      query.malformed(this, "the reply is malformed: " + e.getMessage());
    }
  }

  void failed(String reason) {
    query.unreachable(this, reason);
  }

  @Override
  void close() {
    resendAlarm.cancel();
    if (link != null) {
      link.leave(this);
      link = null;
    }
  }
}

package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.Network;
import java.time.Duration;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/** One query, from its first datagram through any retry over TCP or without EDNS. */
final class PendingQuery extends PendingRequest<DnsMessage> implements DatagramLink.Listener {
  private static final Backoff RESENDS = new Backoff(Duration.ofMillis(500), TIMEOUT);

  private final StreamPool pool;
  private final Alarm resendAlarm;
  private DnsMessage message;
  private @Nullable DatagramLink link;
  private @Nullable PooledStream stream;
  private int resends;
  private boolean needsStream;
  private boolean reconnected;

  PendingQuery(
      Network network,
      StreamPool pool,
      DnsServer server,
      DnsMessage message,
      DnsExchange.Callback<DnsMessage> callback,
      Consumer<PendingRequest<?>> onEnd) {
    super(network, server, callback, onEnd);
    this.pool = pool;
    this.message = withoutHopOptions(message);
    needsStream = server.tls() != null;
    resendAlarm = new Alarm(network.loop(), this::sendDatagram);
  }

  @Override
  void start() {
    release();
    if (needsStream) {
      stream = pool.streamTo(server);
      message = message.withId(stream.unusedId());
      stream.send(this);
    } else {
      message = message.withId(network.loop().random().nextInt(0x10000));
      link = network.openDatagram(server.address(), this);
      resends = 0;
      sendDatagram();
    }
  }

  private void sendDatagram() {
    Objects.requireNonNull(link).send(message.toBytes());
    resendAlarm.setIn(RESENDS.nanos(resends++));
  }

  int id() {
    return message.id();
  }

  /** Only a connection may carry edns-tcp-keepalive, and a query's is empty (RFC 7828 §3.2.1). */
  byte[] bytesForStream() {
    Edns edns = message.edns();
    if (edns == null) {
      return message.toBytes();
    }
    DnsMessage asking =
        message.withEdns(edns.plus(new EdnsOption(EdnsOption.TCP_KEEPALIVE, new byte[0])));
    return server.tls() == null ? asking.toBytes() : Padding.encode(asking, Padding.QUERY_BLOCK);
  }

  @Override
  public void received(byte[] datagram) {
    if (!isResponseWithId(datagram, id())) {
      return;
    }
    // A truncated reply may end in the middle of a record, so only its header is read.
    if ((Bytes.u16(datagram, Header.FLAGS_AT) & Header.TC) != 0) {
      needsStream = true;
      start();
      return;
    }
    try {
      DnsMessage reply = DnsMessage.parse(datagram);
      if (isAnsweredBy(reply)) {
        accept(reply);
      }
    } catch (MalformedMessageException e) {
      // It may be forged, so the real reply is still awaited.
    }
  }

  boolean isAnsweredBy(DnsMessage reply) {
    if (!reply.isResponse() || reply.opcode() != message.opcode()) {
      return false;
    }
    int rcode = reply.rcode();
    boolean notRead = rcode == Rcode.FORMERR || rcode == Rcode.NOTIMP || rcode == Rcode.REFUSED;
    return reply.questions().equals(message.questions())
        || (notRead && reply.questions().isEmpty());
  }

  void accept(DnsMessage reply) {
    if (reply.has(Header.TC)) {
      failed("the reply is truncated even over TCP");
    } else if (reply.rcode() == Rcode.FORMERR && message.edns() != null) {
      // RFC 6891 §7: this is how a server without EDNS answers.
      message = message.withEdns(null);
      start();
    } else {
      succeed(withoutHopOptions(reply));
    }
  }

  /** A server may close a connection that it has served just as we use it again. */
  void streamLost(String reason, boolean hadWorked) {
    stream = null;
    if (hadWorked && !reconnected) {
      reconnected = true;
      start();
    } else {
      failed(reason);
    }
  }

  @Override
  void timedOut() {
    if (stream != null) {
      stream.retire();
    }
    super.timedOut();
  }

  @Override
  void release() {
    resendAlarm.cancel();
    if (link != null) {
      link.close();
      link = null;
    }
    if (stream != null) {
      stream.forget(this);
      stream = null;
    }
  }

  private static DnsMessage withoutHopOptions(DnsMessage message) {
    Edns edns = message.edns();
    return edns == null
        ? message
        : message.withEdns(edns.without(EdnsOption.TCP_KEEPALIVE).without(EdnsOption.PADDING));
  }
}

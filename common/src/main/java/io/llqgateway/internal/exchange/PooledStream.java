package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.Network;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A TCP or TLS connection with pipelined queries, kept as long as its server allows (RFC 7828). */
final class PooledStream implements MessageStream.Listener {
  /** Without a timeout from the server, idle time is kept short (RFC 7766 §6.2.3). */
  private static final long UNSIGNALLED_IDLE_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** Nine tenths of the option's unit of 100 ms, so that we close before the server does. */
  private static final long IDLE_NANOS_PER_UNIT = TimeUnit.MILLISECONDS.toNanos(90);

  private final Loop loop;
  private final Consumer<PooledStream> onRetired;
  private final MessageStream stream;
  private final Alarm idleAlarm;
  private final Map<Integer, StreamAttempt> outstanding = new LinkedHashMap<>();
  private long idleNanos = UNSIGNALLED_IDLE_NANOS;
  private boolean open;
  private int answers;
  private boolean pipelined;
  private boolean answeredPipelined;
  private boolean retired;

  PooledStream(Network network, DnsServer server, Consumer<PooledStream> onRetired) {
    this.onRetired = onRetired;
    loop = network.loop();
    idleAlarm = new Alarm(loop, this::retire);
    stream = network.connect(server.address(), server.tls(), this);
  }

  int unusedId() {
    int id;
    do {
      id = loop.random().nextInt(0x10000);
    } while (outstanding.containsKey(id));
    return id;
  }

  boolean wasOpened() {
    return open;
  }

  int answers() {
    return answers;
  }

  /** Whether the server has had several unanswered queries on it at once. */
  boolean wasPipelined() {
    return open && pipelined;
  }

  boolean hasAnsweredPipelined() {
    return answeredPipelined;
  }

  /** Whether the server has had more than one query on it. */
  boolean wasShared() {
    return wasPipelined() || answers > 0;
  }

  void send(StreamAttempt query) {
    idleAlarm.cancel();
    outstanding.put(query.message.id(), query);
    query.isPipelined = outstanding.size() > 1;
    pipelined |= query.isPipelined;
    if (open) {
      stream.send(query.bytes());
    }
  }

  void forget(StreamAttempt query) {
    outstanding.remove(query.message.id(), query);
    if (outstanding.isEmpty()) {
      idleAlarm.setIn(idleNanos);
    }
    closeIfDone();
  }

  /** Takes no more queries, and closes once the outstanding ones have ended. */
  void retire() {
    retired = true;
    onRetired.accept(this);
    closeIfDone();
  }

  private void closeIfDone() {
    if (!retired || !outstanding.isEmpty()) {
      return;
    }
    idleAlarm.cancel();
    if (open && stream.isWritable()) {
      stream.close();
    } else {
      stream.abort();
    }
  }

  @Override
  public void opened() {
    open = true;
    outstanding.values().forEach(query -> stream.send(query.bytes()));
  }

  @Override
  public void received(byte[] message) {
    StreamAttempt query =
        message.length < Header.LENGTH ? null : outstanding.get(Bytes.u16(message, Header.ID_AT));
    if (query == null) {
      return;
    }
    try {
      DnsMessage reply = DnsMessage.parse(message);
      if (query.isAnsweredBy(reply)) {
        answers++;
        answeredPipelined |= query.isPipelined;
        obey(reply.option(EdnsOption.TCP_KEEPALIVE));
        query.replied(reply);
      }
    } catch (MalformedMessageException e) {
      query.malformed("the reply is malformed: " + e.getMessage());
    }
  }

  /** Each response overrides the last, even by leaving the option out (RFC 7828 §3.2.2). */
  private void obey(@Nullable EdnsOption keepalive) {
    idleNanos =
        keepalive == null || keepalive.data().length != 2
            ? UNSIGNALLED_IDLE_NANOS
            : Bytes.u16(keepalive.data(), 0) * IDLE_NANOS_PER_UNIT;
    if (idleNanos == 0) {
      retire();
    }
  }

  @Override
  public void closed(String reason) {
    idleAlarm.cancel();
    retired = true;
    onRetired.accept(this);
    // One at a time, because a callback may cancel the others.
    while (!outstanding.isEmpty()) {
      StreamAttempt query = outstanding.values().iterator().next();
      outstanding.remove(query.message.id());
      query.streamLost(this, reason);
    }
  }
}

package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.fanout.Subscriber;
import org.jspecify.annotations.Nullable;

/**
 * One client's LLQ: the records that it holds, and at most one event in flight.
 *
 * <p>There may be millions, so it is 88 bytes of plain fields, and is its own node in the resend
 * queue. Times are {@link LlqContext#nowMillis}, which wraps: compare them by subtracting.
 */
final class Llq extends Subscriber {
  final long id;
  final LlqSubscribers subscribers;
  final ReplyPath path;

  /** The question's name as this client wrote it. */
  final DnsName spelling;

  final char packetSize;
  private final long addressHigh;
  private final long addressLow;
  private final char port;

  int expiresAt;

  /** Whether the journal had no room for the latest lease. */
  boolean unsaved;

  /** What the client is known to hold; null until its ACK has been sent. */
  @Nullable ClientView view;

  /** The event that awaits acknowledgement. It applies to {@link #view}. */
  @Nullable EncodedMessage inFlight;

  boolean hasAcknowledged;
  char messageId;
  byte transmissions;
  int resendAt;
  @Nullable Llq previous;
  @Nullable Llq next;

  Llq(
      long id,
      LlqSubscribers subscribers,
      ReplyPath path,
      IpEndpoint client,
      DnsName spelling,
      int packetSize) {
    this.id = id;
    this.subscribers = subscribers;
    this.path = path;
    this.spelling = spelling;
    this.packetSize = (char) packetSize;
    addressHigh = client.high();
    addressLow = client.low();
    port = (char) client.port();
  }

  IpEndpoint client() {
    return new IpEndpoint(addressHigh, addressLow, port);
  }

  /** Whether a message came from the address and port, and on the connection, that own this LLQ. */
  boolean belongsTo(ReplyPath via, IpEndpoint from) {
    return addressLow == from.low()
        && port == from.port()
        && addressHigh == from.high()
        && path.connection() == via.connection();
  }

  boolean isSocketFull() {
    return path.connection() == null && !path.isWritable();
  }

  /** Whether its connection is unwritable, because the client is not reading. */
  boolean isStalled() {
    return path.connection() != null && !path.isWritable();
  }

  boolean isExpired(int nowMillis) {
    return expiresAt - nowMillis <= 0;
  }
}

package io.llqgateway.internal.dns.dso;

import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireReader;
import java.time.Duration;

/** One TLV of a received DSO message (RFC 8490 §5.4.4). */
public final class Tlv {
  public static final int KEEPALIVE = 0x01;
  public static final int RETRY_DELAY = 0x02;
  public static final int PADDING = 0x03;
  public static final int SUBSCRIBE = 0x40;
  public static final int PUSH = 0x41;
  public static final int UNSUBSCRIBE = 0x42;
  public static final int RECONFIRM = 0x43;

  /**
   * Our own additional TLV of a SUBSCRIBE, from the experimental range (RFC 8490 §10.3): the client
   * is a gateway, which would rather be refused than be given stale answers. It has no data.
   */
  public static final int FRESH_ONLY = 0xf8a1;

  /** The type and the length. */
  static final int HEADER_LENGTH = 4;

  private final int type;
  private final byte[] message;
  private final int start;
  private final int length;

  Tlv(int type, byte[] message, int start, int length) {
    this.type = type;
    this.message = message;
    this.start = start;
    this.length = length;
  }

  public int type() {
    return type;
  }

  public int length() {
    return length;
  }

  /** Whether the type is an operation of DSO or Push, for one role or the other. */
  public boolean isKnownOperation() {
    return type == KEEPALIVE || type == RETRY_DELAY || (type >= SUBSCRIBE && type <= RECONFIRM);
  }

  public Timeouts asTimeouts() throws MalformedMessageException {
    WireReader data = exactly(8);
    return new Timeouts(millis(data), millis(data));
  }

  public Duration asRetryDelay() throws MalformedMessageException {
    return millis(exactly(4));
  }

  public int asMessageId() throws MalformedMessageException {
    return exactly(2).u16();
  }

  public Question asQuestion() throws MalformedMessageException {
    WireReader data = reader();
    Question question = data.question();
    if (data.remaining() > 0) {
      throw new MalformedMessageException("there is more than one question");
    }
    return question;
  }

  /** The name, type and class of the record that a RECONFIRM questions (RFC 8765 §6.5.1). */
  public Question asReconfirmedRecord() throws MalformedMessageException {
    Question question = reader().question();
    if (question.isAny()) {
      throw new MalformedMessageException("a RECONFIRM has type or class ANY");
    }
    return question;
  }

  WireReader reader() {
    return new WireReader(message, start, start + length);
  }

  private WireReader exactly(int expected) throws MalformedMessageException {
    if (length != expected) {
      throw new MalformedMessageException("TLV " + type + " has the wrong length");
    }
    return reader();
  }

  private static Duration millis(WireReader data) throws MalformedMessageException {
    return Duration.ofMillis(Integer.toUnsignedLong(data.i32()));
  }
}

package io.llqgateway.internal.dns;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Reads one message, checking every bound. What it returns never shares the message's bytes. */
public final class WireReader {
  private static final int POINTER = 0xc0;
  private static final int MAX_RDATA = 0xffff;

  // A name has at most 127 labels, so a longer chain of pointers serves only to waste time.
  private static final int MAX_POINTERS = 127;

  private final byte[] message;
  private final int limit;
  private int position;

  /** Most owners point at the name before them, and then share its object. */
  private @Nullable DnsName lastName;

  private int lastNameAt;

  public WireReader(byte[] message) {
    this(message, 0, message.length);
  }

  /** Reads from {@code position} up to {@code limit}. The message itself starts at index 0. */
  public WireReader(byte[] message, int position, int limit) {
    this.message = message;
    this.position = position;
    this.limit = limit;
  }

  public int position() {
    return position;
  }

  public int remaining() {
    return limit - position;
  }

  public void skip(int count) throws MalformedMessageException {
    if (count > remaining()) {
      throw new MalformedMessageException("the message ends too soon");
    }
    position += count;
  }

  /** Takes the next bytes as a reader of their own, which can still follow pointers out of them. */
  public WireReader slice(int count) throws MalformedMessageException {
    skip(count);
    return new WireReader(message, position - count, position);
  }

  public int u8() throws MalformedMessageException {
    skip(1);
    return message[position - 1] & 0xff;
  }

  public int u16() throws MalformedMessageException {
    skip(2);
    return Bytes.u16(message, position - 2);
  }

  public int i32() throws MalformedMessageException {
    skip(4);
    return Bytes.i32(message, position - 4);
  }

  public long i64() throws MalformedMessageException {
    skip(8);
    return Bytes.i64(message, position - 8);
  }

  public byte[] bytes(int count) throws MalformedMessageException {
    skip(count);
    return Arrays.copyOfRange(message, position - count, position);
  }

  public DnsName name() throws MalformedMessageException {
    int start = position;
    int length = measureName();
    while ((message[start] & 0xff) >= POINTER) {
      start = pointerAt(start);
    }
    if (lastName == null || start != lastNameAt) {
      byte[] wire = new byte[length];
      copyName(start, wire, 0);
      lastName = new DnsName(wire);
      lastNameAt = start;
    }
    return lastName;
  }

  /** Expands a name that has been checked, and returns the index after the copy. */
  private int copyName(int start, byte[] target, int targetAt) {
    int filled = targetAt;
    int run = start;
    for (int at = start; ; ) {
      int label = message[at] & 0xff;
      if (label == 0) {
        System.arraycopy(message, run, target, filled, at + 1 - run);
        return filled + at + 1 - run;
      } else if (label >= POINTER) {
        System.arraycopy(message, run, target, filled, at - run);
        filled += at - run;
        at = pointerAt(at);
        run = at;
      } else {
        at += label + 1;
      }
    }
  }

  /** Checks the next name, moves past it, and returns its expanded length. */
  private int measureName() throws MalformedMessageException {
    int length = 0;
    int pointers = 0;
    int at = position;
    int runStart = at;
    int end = -1;
    int label;
    do {
      if (at >= limit || ((message[at] & 0xff) >= POINTER && at + 1 >= limit)) {
        throw new MalformedMessageException("a name runs past the end");
      }
      label = message[at] & 0xff;
      if (label >= POINTER) {
        end = end < 0 ? at + 2 : end;
        at = pointerAt(at);
        if (at >= runStart || at < Header.LENGTH || ++pointers > MAX_POINTERS) {
          throw new MalformedMessageException("a compression pointer leads to no earlier name");
        }
        runStart = at;
      } else {
        length += label + 1;
        at += label + 1;
        if (label > DnsName.MAX_LABEL || length > DnsName.MAX_LENGTH) {
          throw new MalformedMessageException("a label or a name is too long");
        }
      }
    } while (label != 0);
    position = end < 0 ? at : end;
    return length;
  }

  private int pointerAt(int at) {
    return Bytes.u16(message, at) & 0x3fff;
  }

  public Question question() throws MalformedMessageException {
    return new Question(name(), u16(), u16());
  }

  public DnsRecord record() throws MalformedMessageException {
    DnsName name = name();
    int type = u16();
    int dnsClass = u16();
    int ttl = i32();
    return new DnsRecord(name, type, dnsClass, ttl, slice(u16()).rdata(type));
  }

  /** Reads all that remains as RDATA of the type, and expands the names within it. */
  public byte[] rdata(int type) throws MalformedMessageException {
    RdataLayout layout = RdataLayout.of(type);
    if (layout == null || remaining() == 0) {
      return bytes(remaining());
    }
    int start = position;
    layout.skipToNames(this);
    int namesAt = position;
    int length = namesAt - start;
    for (int i = 0; i < layout.names(); i++) {
      length += measureName();
    }
    if (length + remaining() > MAX_RDATA) {
      throw new MalformedMessageException("record data is too long once expanded");
    }
    byte[] expanded = new byte[length + remaining()];
    int filled = namesAt - start;
    System.arraycopy(message, start, expanded, 0, filled);
    position = namesAt;
    for (int i = 0; i < layout.names(); i++) {
      filled = copyName(position, expanded, filled);
      measureName();
    }
    System.arraycopy(message, position, expanded, filled, remaining());
    position = limit;
    return expanded;
  }
}

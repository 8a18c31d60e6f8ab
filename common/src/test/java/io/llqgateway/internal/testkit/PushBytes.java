package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.xbill.DNS.Type;

/** DSO messages built and read by hand, so that tests do not lean on the codec that they check. */
public final class PushBytes {
  public static final int REMOVE = -1;
  public static final int REMOVE_ALL = -2;

  private static final HexFormat HEX = HexFormat.of();

  private PushBytes() {}

  /** Spaces are ignored, and H stands for the four zero counts. */
  public static byte[] hex(String text) {
    return HEX.parseHex(text.replace("H", "0".repeat(16)).replace(" ", ""));
  }

  public static byte[] message(int id, int flags, String tlvs) {
    return hex(hex16(id) + hex16(flags) + "H" + tlvs);
  }

  public static String tlv(int type, String data) {
    return hex16(type) + hex16(hex(data).length) + data;
  }

  private static String hex16(int value) {
    return HEX.toHexDigits((char) value);
  }

  public static String question(Question question) {
    return HEX.formatHex(question.name().wire())
        + hex16(question.type())
        + hex16(question.dnsClass());
  }

  public static String keepalive(long inactivityMillis, long intervalMillis) {
    return tlv(1, HEX.toHexDigits((int) inactivityMillis) + HEX.toHexDigits((int) intervalMillis));
  }

  public static String retryDelay(long millis) {
    return tlv(2, "%08x".formatted(millis));
  }

  /** A PUSH without compression. Each record's TTL goes out as it is. */
  public static byte[] push(List<DnsRecord> changes) {
    int length = changes.stream().mapToInt(DnsRecord::length).sum();
    ByteBuffer out =
        ByteBuffer.allocate(16 + length)
            .putInt(0x3000)
            .putLong(0)
            .putChar((char) 0x41)
            .putChar((char) length);
    for (DnsRecord change : changes) {
      out.put(change.name().wire()).putChar((char) change.type()).putChar((char) change.dnsClass());
      out.putInt(change.ttl()).putChar((char) change.rdata().length).put(change.rdata());
    }
    return out.array();
  }

  public static int u16(byte[] message, int at) {
    return ByteBuffer.wrap(message).getChar(at);
  }

  public static boolean isDso(byte[] message) {
    return (message[2] & 0x78) == 0x30;
  }

  /** The type of the first TLV, or 0 if there is none. */
  public static int primary(byte[] message) {
    return isDso(message) && message.length >= 16 ? u16(message, 12) : 0;
  }

  /** The question that is the first TLV's data. */
  public static Question questionIn(byte[] message) {
    ByteBuffer in = ByteBuffer.wrap(message).position(16);
    return new Question(name(message, in), in.getChar(), in.getChar());
  }

  public static List<DnsRecord> changesIn(byte[] push) {
    ByteBuffer in = ByteBuffer.wrap(push, 16, u16(push, 14));
    List<DnsRecord> changes = new ArrayList<>();
    while (in.hasRemaining()) {
      DnsName owner = name(push, in);
      int type = in.getChar();
      int dnsClass = in.getChar();
      int ttl = in.getInt();
      int length = in.getChar();
      int end = in.position() + length;
      ByteArrayOutputStream rdata = new ByteArrayOutputStream();
      int nameAt =
          switch (type) {
            case Type.PTR, Type.CNAME, Type.NS, Type.SOA -> 0;
            case Type.MX -> 2;
            case Type.SRV -> 6;
            default -> length;
          };
      if (nameAt < length) {
        rdata.write(push, in.position(), nameAt);
        rdata.writeBytes(name(push, in.position(in.position() + nameAt)).wire());
        if (type == Type.SOA) {
          rdata.writeBytes(name(push, in).wire());
        }
      }
      rdata.write(push, in.position(), end - in.position());
      in.position(end);
      changes.add(new DnsRecord(owner, type, dnsClass, ttl, rdata.toByteArray()));
    }
    return changes;
  }

  private static DnsName name(byte[] message, ByteBuffer buffer) {
    org.xbill.DNS.DNSInput in = new org.xbill.DNS.DNSInput(message);
    in.jump(buffer.position());
    try {
      DnsName name = DnsName.of(new org.xbill.DNS.Name(in));
      buffer.position(in.current());
      return name;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}

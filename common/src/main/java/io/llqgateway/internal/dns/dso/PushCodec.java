package io.llqgateway.internal.dns.dso;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.WireReader;
import io.llqgateway.internal.dns.WireWriter;
import java.util.ArrayList;
import java.util.List;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** PUSH messages (RFC 8765 §6.3.1). A change is a record whose TTL says what to do with it. */
public final class PushCodec {
  public static final int MAX_LENGTH = 16_382;

  /** Apple's POSIX client loses any longer message. */
  public static final int SAFE_LENGTH = 8940;

  private static final int TTL_REMOVE_ALL = 0xfffffffe;
  private static final int FIRST_CHANGE_AT = Header.LENGTH + Tlv.HEADER_LENGTH;

  private PushCodec() {}

  /** Whether some PUSH can hold the record. */
  public static boolean fits(DnsRecord record) {
    return FIRST_CHANGE_AT + record.length() <= MAX_LENGTH;
  }

  /**
   * Packs changes that each {@link #fits} into as few messages as keep their order. Only a message
   * of a single record can pass {@link #SAFE_LENGTH}.
   */
  public static List<byte[]> encode(List<DnsRecord> changes) {
    List<byte[]> messages = new ArrayList<>(1);
    int next = 0;
    while (next < changes.size()) {
      WireWriter writer = new WireWriter().header(0, Header.opcodeFlags(DsoMessage.OPCODE));
      writer.u16(Tlv.PUSH).u16(0).record(changes.get(next++));
      for (; next < changes.size(); next++) {
        int before = writer.size();
        if (writer.record(changes.get(next)).size() > SAFE_LENGTH) {
          writer.truncate(before);
          break;
        }
      }
      writer.set16(FIRST_CHANGE_AT - 2, writer.size() - FIRST_CHANGE_AT);
      messages.add(writer.toBytes());
    }
    return messages;
  }

  /** The changes, without those of a reserved TTL. Every fault is fatal for the session. */
  public static List<DnsRecord> decode(Tlv push, int messageLength)
      throws MalformedMessageException {
    if (messageLength > MAX_LENGTH || push.length() == 0) {
      throw new MalformedMessageException("a PUSH is empty or too long");
    }
    List<DnsRecord> changes = new ArrayList<>();
    WireReader reader = push.reader();
    while (reader.remaining() > 0) {
      DnsRecord change = reader.record();
      if (isCollective(change)) {
        if (change.rdata().length > 0) {
          throw new MalformedMessageException("a collective remove has data");
        }
        changes.add(change);
      } else if (change.ttl() >= 0 || change.isRemove()) {
        if (change.type() == Type.ANY || change.dnsClass() == DClass.ANY) {
          throw new MalformedMessageException("a single record has type or class ANY");
        }
        changes.add(change);
      }
    }
    return changes;
  }

  public static boolean isCollective(DnsRecord change) {
    return change.ttl() == TTL_REMOVE_ALL;
  }

  /** Whether a collective remove takes away a record of the same name. */
  public static boolean covers(DnsRecord collective, DnsRecord record) {
    return collective.dnsClass() == DClass.ANY
        || (collective.dnsClass() == record.dnsClass()
            && (collective.type() == Type.ANY || collective.type() == record.type()));
  }
}

package io.llqgateway.internal.dns;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Builds one message. Names are compressed only against the very same spelling, so RDATA reaches
 * the reader byte for byte, and a remove matches its add.
 */
public final class WireWriter {
  private static final int POINTER = 0xc000;
  private static final int MAX_POINTER_TARGET = 0x3fff;

  private @Nullable WrittenSuffixes suffixes;
  private byte[] buffer = new byte[128];
  private int size;

  public int size() {
    return size;
  }

  public byte[] toBytes() {
    return Arrays.copyOf(buffer, size);
  }

  /** Discards everything written since the writer had this size. */
  public void truncate(int earlierSize) {
    size = earlierSize;
    if (suffixes != null) {
      suffixes.truncate(earlierSize);
    }
  }

  public WireWriter u8(int value) {
    int at = reserve(1);
    buffer[at] = (byte) value;
    return this;
  }

  public WireWriter u16(int value) {
    set16(reserve(2), value);
    return this;
  }

  public WireWriter i32(int value) {
    int at = reserve(Integer.BYTES);
    Bytes.put32(buffer, at, value);
    return this;
  }

  public WireWriter i64(long value) {
    return i32((int) (value >>> 32)).i32((int) value);
  }

  public WireWriter bytes(byte[] bytes) {
    return bytes(bytes, 0, bytes.length);
  }

  public WireWriter bytes(byte[] bytes, int offset, int length) {
    int at = reserve(length);
    System.arraycopy(bytes, offset, buffer, at, length);
    return this;
  }

  /** Fills in a count or a length that was not known when its place was written. */
  public void set16(int at, int value) {
    Bytes.put16(buffer, at, value);
  }

  /** A header with all four counts at zero. */
  public WireWriter header(int id, int flags) {
    return u16(id).u16(flags).i64(0);
  }

  public WireWriter name(DnsName name) {
    byte[] wire = name.wire();
    if (suffixes == null) {
      suffixes = new WrittenSuffixes();
    }
    for (int at = 0; wire[at] != 0; at += wire[at] + 1) {
      boolean canBePointedAt = size >= Header.LENGTH && size <= MAX_POINTER_TARGET;
      int earlier = suffixes.findOrAdd(wire, at, canBePointedAt ? size : WrittenSuffixes.NONE);
      if (earlier != WrittenSuffixes.NONE) {
        return u16(POINTER | earlier);
      }
      bytes(wire, at, wire[at] + 1);
    }
    return u8(0);
  }

  public WireWriter question(Question question) {
    return name(question.name()).u16(question.type()).u16(question.dnsClass());
  }

  /**
   * Writes a question in full and lets no later name be compressed against it, so that its spelling
   * can be overwritten for each client without changing any RDATA.
   */
  public WireWriter patchableQuestion(Question question) {
    return bytes(question.name().wire()).u16(question.type()).u16(question.dnsClass());
  }

  public WireWriter record(DnsRecord record) {
    return name(record.name()).afterOwner(record);
  }

  /** Writes a record whose owner is the name, in whatever spelling, at an earlier offset. */
  public WireWriter recordOwnedBy(int ownerOffset, DnsRecord record) {
    if (ownerOffset > MAX_POINTER_TARGET || record.name().isRoot()) {
      return record(record);
    }
    return u16(POINTER | ownerOffset).afterOwner(record);
  }

  private WireWriter afterOwner(DnsRecord record) {
    u16(record.type()).u16(record.dnsClass()).i32(record.ttl()).u16(0);
    int start = size;
    RdataLayout layout =
        RdataLayout.isCompressible(record.type()) ? RdataLayout.of(record.type()) : null;
    if (layout == null || !compress(layout, record.rdata())) {
      bytes(record.rdata());
    }
    set16(start - 2, size - start);
    return this;
  }

  /** Returns false, having written nothing, if the data does not hold the names that it should. */
  private boolean compress(RdataLayout layout, byte[] rdata) {
    int start = size;
    try {
      WireReader reader = new WireReader(rdata);
      layout.skipToNames(reader);
      bytes(rdata, 0, reader.position());
      for (int i = 0; i < layout.names(); i++) {
        name(reader.name());
      }
      bytes(rdata, reader.position(), reader.remaining());
      return true;
    } catch (MalformedMessageException e) {
      truncate(start);
      return false;
    }
  }

  private int reserve(int count) {
    if (size + count > buffer.length) {
      buffer = Arrays.copyOf(buffer, Math.max(size + count, buffer.length * 2));
    }
    size += count;
    return size - count;
  }
}

package io.llqgateway.internal.server.llq.state;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.WireReader;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.llq.LlqIds;
import io.llqgateway.internal.server.llq.StoredLlq;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.zip.CRC32C;

/**
 * The bytes of the rows in format 1. Each ends in a CRC-32C, since SQLite checks its own structure
 * but not the data in it. docs/contributing/state-file.md gives the layouts.
 */
final class RowCodec {
  private static final int CHECKSUM_LENGTH = 4;

  // Shared between decoded rows, because many rows repeat the same few questions and listeners.
  private final Map<ByteBuffer, Question> questions = new HashMap<>();
  private final Map<IpEndpoint, IpEndpoint> listeners = new HashMap<>();

  static byte[] encode(StateStore.Meta meta) {
    return withChecksum(
        new WireWriter()
            .i64(meta.secret().high())
            .i64(meta.secret().low())
            .i64(meta.clockMillis())
            .i64(meta.wallOffsetMillis()));
  }

  static StateStore.Meta decodeMeta(byte[] bytes) throws MalformedMessageException {
    WireReader reader = verified(bytes);
    return new StateStore.Meta(
        new LlqIds.Secret(reader.i64(), reader.i64()), reader.i64(), reader.i64());
  }

  static byte[] encode(StateStore.Row row) {
    StoredLlq llq = row.llq();
    WireWriter writer = new WireWriter().i64(llq.id()).i64(row.expiresAtMillis());
    for (IpEndpoint endpoint : List.of(llq.client(), llq.local())) {
      writer.i64(endpoint.high()).i64(endpoint.low()).u16(endpoint.port());
    }
    return withChecksum(writer.u16(llq.packetSize()).patchableQuestion(llq.question()));
  }

  /** The LLQ with what it has left at this time, which may be nothing. */
  StoredLlq decodeLlq(byte[] bytes, long clockMillis) throws MalformedMessageException {
    WireReader reader = verified(bytes);
    long id = reader.i64();
    int remaining = (int) Math.max(0, Math.min(Integer.MAX_VALUE, reader.i64() - clockMillis));
    IpEndpoint client = endpoint(reader);
    IpEndpoint local = listeners.computeIfAbsent(endpoint(reader), same -> same);
    int packetSize = reader.u16();
    ByteBuffer spelled = ByteBuffer.wrap(bytes, reader.position(), reader.remaining());
    Question question = questions.get(spelled);
    if (question == null) {
      question = reader.question();
      questions.put(spelled, question);
    }
    return new StoredLlq(id, client, local, question, packetSize, remaining);
  }

  private static IpEndpoint endpoint(WireReader reader) throws MalformedMessageException {
    return new IpEndpoint(reader.i64(), reader.i64(), reader.u16());
  }

  static byte[] encode(StateStore.PublishedKey key) {
    Question question = key.question();
    return withChecksum(
        new WireWriter()
            .u8(key.loopIndex())
            .bytes(question.name().toLowerCase().wire())
            .u16(question.type())
            .u16(question.dnsClass()));
  }

  static StateStore.PublishedKey decodeKey(byte[] bytes) throws MalformedMessageException {
    WireReader reader = verified(bytes);
    return new StateStore.PublishedKey(reader.u8(), reader.question());
  }

  static byte[] encode(RecordSet records) {
    WireWriter writer = new WireWriter();
    for (DnsRecord record : records.list()) {
      writer
          .u16(record.type())
          .u16(record.dnsClass())
          .u16(record.rdata().length)
          .bytes(record.rdata());
    }
    return withChecksum(writer);
  }

  /** TTLs are not stored: a stored record is only ever removed, or added again from the feed. */
  static RecordSet decodeRecords(byte[] bytes, DnsName owner) throws MalformedMessageException {
    WireReader reader = verified(bytes);
    List<DnsRecord> records = new ArrayList<>();
    while (reader.remaining() > 0) {
      records.add(new DnsRecord(owner, reader.u16(), reader.u16(), 1, reader.bytes(reader.u16())));
    }
    return RecordSet.of(records);
  }

  private static byte[] withChecksum(WireWriter writer) {
    byte[] bytes = writer.i32(0).toBytes();
    Bytes.put32(bytes, bytes.length - CHECKSUM_LENGTH, checksum(bytes));
    return bytes;
  }

  private static WireReader verified(byte[] bytes) throws MalformedMessageException {
    int end = bytes.length - CHECKSUM_LENGTH;
    if (end < 0 || Bytes.i32(bytes, end) != checksum(bytes)) {
      throw new MalformedMessageException("a row fails its checksum");
    }
    return new WireReader(bytes, 0, end);
  }

  private static int checksum(byte[] row) {
    CRC32C crc = new CRC32C();
    crc.update(row, 0, row.length - CHECKSUM_LENGTH);
    return (int) crc.getValue();
  }
}

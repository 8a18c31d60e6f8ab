package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.io.Loop;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * A response that is encoded once, for every client and loop. It lacks only what is each client's
 * own: the ID, the flags, the spelling of the question and the OPT record. No RDATA is compressed
 * against the question, so a new spelling changes none.
 */
public final class EncodedResponse {
  /** RFC 8767 §4. */
  private static final int STALE_TTL = 30;

  private static final long SECOND_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final int[] NEVER_AGES = {};

  /** Where an answer came from: the {@code source} label of the query count. */
  public enum Origin {
    LIVE,
    CACHE,
    UPSTREAM,
    STALE,
    GATEWAY
  }

  private final Origin origin;
  private final byte[] message;
  private final int additionalAt;
  private final int[] ttlOffsets;
  private final long createdNanos;
  private final @Nullable EdnsOption error;

  private EncodedResponse(
      Origin origin,
      byte[] message,
      int additionalAt,
      int[] ttlOffsets,
      long createdNanos,
      @Nullable EdnsOption error) {
    this.origin = origin;
    this.message = message;
    this.additionalAt = additionalAt;
    this.ttlOffsets = ttlOffsets;
    this.createdNanos = createdNanos;
    this.error = error;
  }

  /** An authoritative answer whose TTLs do not count down. */
  public static EncodedResponse authoritative(
      Origin origin, Question question, List<DnsRecord> records) {
    EncodedResponse answer =
        of(origin, DnsMessage.of(0, Header.AA, question, null).withAnswers(records), 0);
    return new EncodedResponse(origin, answer.message, answer.additionalAt, NEVER_AGES, 0, null);
  }

  /** A response without records. */
  public static EncodedResponse error(
      List<Question> questions, int rcode, @Nullable EdnsOption error) {
    WireWriter writer = new WireWriter().header(0, rcode);
    if (questions.size() == 1) {
      writer.patchableQuestion(questions.get(0)).set16(Header.QUESTION_COUNT_AT, 1);
    }
    return new EncodedResponse(
        Origin.GATEWAY, writer.toBytes(), writer.size(), NEVER_AGES, 0, error);
  }

  static EncodedResponse of(Origin origin, DnsMessage reply, long nowNanos) {
    Question question = reply.questions().get(0);
    WireWriter writer = new WireWriter().u16(0).u16(reply.flags()).u16(1);
    writer.u16(reply.answers().size()).u16(reply.authority().size());
    writer.u16(reply.additional().size()).patchableQuestion(question);
    List<DnsRecord> records = ReplySanitizer.allRecords(reply);
    int[] starts = new int[records.size() + 1];
    for (int i = 0; i < records.size(); i++) {
      starts[i] = writer.size();
      if (records.get(i).name().equals(question.name())) {
        writer.recordOwnedBy(Header.LENGTH, records.get(i));
      } else {
        writer.record(records.get(i));
      }
    }
    starts[records.size()] = writer.size();
    byte[] message = writer.toBytes();
    int[] ttlOffsets = new int[records.size()];
    Arrays.setAll(ttlOffsets, i -> ttlOffset(message, starts[i]));
    int additionalAt = starts[records.size() - reply.additional().size()];
    EdnsOption error = reply.option(EdnsOption.EXTENDED_ERROR);
    return new EncodedResponse(origin, message, additionalAt, ttlOffsets, nowNanos, error);
  }

  private static int ttlOffset(byte[] message, int recordAt) {
    int at = recordAt;
    while (message[at] > 0) {
      at += message[at] + 1;
    }
    int rootOrPointer = message[at] == 0 ? 1 : 2;
    return at + rootOrPointer + 2 * Short.BYTES;
  }

  EncodedResponse asCached() {
    return new EncodedResponse(Origin.CACHE, message, additionalAt, ttlOffsets, createdNanos, null);
  }

  /** This answer for use after its time, when no upstream answers (RFC 8767). */
  EncodedResponse asStale() {
    byte[] stale = message.clone();
    for (int at : ttlOffsets) {
      Bytes.put32(stale, at, STALE_TTL);
    }
    boolean noSuchName = (flags() & Header.RCODE_MASK) == Rcode.NXDOMAIN;
    ExtendedError kind = noSuchName ? ExtendedError.STALE_NXDOMAIN : ExtendedError.STALE_ANSWER;
    return new EncodedResponse(Origin.STALE, stale, additionalAt, NEVER_AGES, 0, kind.saying(""));
  }

  public Origin origin() {
    return origin;
  }

  /** AA, RA, AD and the RCODE. */
  public int flags() {
    return Bytes.u16(message, Header.FLAGS_AT)
        & (Header.AA | Header.RA | Header.AD | Header.RCODE_MASK);
  }

  public @Nullable EdnsOption extendedError() {
    return error;
  }

  int byteSize() {
    return message.length + ttlOffsets.length * Integer.BYTES;
  }

  /** Whether it fits, if need be without its additional section (RFC 2181 §9). */
  public boolean fits(int room) {
    return additionalAt <= room;
  }

  /** Writes an answer that {@link #fits}, with its TTLs as they are now, and returns the length. */
  public int copyTo(byte[] out, int room, Loop clock) {
    int length = message.length <= room ? message.length : additionalAt;
    System.arraycopy(message, 0, out, 0, length);
    if (length < message.length) {
      Bytes.put16(out, Header.ADDITIONAL_COUNT_AT, 0);
    }
    long age = ttlOffsets.length == 0 ? 0 : (clock.nowNanos() - createdNanos) / SECOND_NANOS;
    for (int i = 0; age > 0 && i < ttlOffsets.length && ttlOffsets[i] < length; i++) {
      Bytes.put32(out, ttlOffsets[i], (int) Math.max(0, Bytes.i32(out, ttlOffsets[i]) - age));
    }
    return length;
  }
}

package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.io.Loop;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * A response that is encoded once, for every client and loop. It lacks only what is each client's
 * own: the ID, the flags, the spelling of the question and the OPT record. No RDATA is compressed
 * against the question, so a new spelling changes none.
 */
public final class EncodedResponse {
  /** RFC 8767 §4. */
  private static final int STALE_TTL = 30;

  private static final long SECOND_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final int ERROR_BYTES = 64;
  private static final int TTL_TO_RDATA = Integer.BYTES + Short.BYTES;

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

  /** The length without the additional records that may be left out. */
  private final int requiredLength;

  private final int[] ttlOffsets;
  private final int longestTtl;
  private final long createdNanos;
  private final List<EdnsOption> errors;
  private final boolean partial;

  /**
   * The index of the first address among the answers, and how many of its RRset follow from there.
   */
  private final int firstAddress;

  private final int addressCount;

  private EncodedResponse(Origin origin, DnsMessage reply, boolean partial, long createdNanos) {
    this.origin = origin;
    this.partial = partial;
    this.createdNanos = createdNanos;
    WireWriter writer = new WireWriter().u16(0).u16(reply.flags()).u16(reply.questions().size());
    writer.u16(reply.answers().size()).u16(reply.authority().size()).u16(reply.additional().size());
    for (Question question : reply.questions()) {
      writer.patchableQuestion(question);
    }
    List<DnsRecord> records = ReplySanitizer.allRecords(reply);
    int[] starts = new int[records.size() + 1];
    int longest = records.isEmpty() ? 0 : Integer.MIN_VALUE;
    for (int i = 0; i < records.size(); i++) {
      DnsRecord record = records.get(i);
      starts[i] = writer.size();
      longest = Math.max(longest, record.ttl());
      if (record.name().equals(reply.questions().get(0).name())) {
        writer.recordOwnedBy(Header.LENGTH, record);
      } else {
        writer.record(record);
      }
    }
    starts[records.size()] = writer.size();
    message = writer.toBytes();
    ttlOffsets = new int[records.size()];
    for (int i = 0; i < records.size(); i++) {
      ttlOffsets[i] = ttlOffset(message, starts[i]);
    }
    longestTtl = longest;
    requiredLength =
        partial && hasInDomainGlue(reply)
            ? message.length
            : starts[records.size() - reply.additional().size()];
    errors = extendedErrorsOf(reply.edns());
    firstAddress = firstAddress(reply.answers());
    addressCount = interchangeableFrom(firstAddress, reply.answers());
  }

  private EncodedResponse(Origin origin, EncodedResponse same) {
    this.origin = origin;
    message = same.message;
    requiredLength = same.requiredLength;
    ttlOffsets = same.ttlOffsets;
    longestTtl = same.longestTtl;
    createdNanos = same.createdNanos;
    errors = same.errors;
    partial = same.partial;
    firstAddress = same.firstAddress;
    addressCount = same.addressCount;
  }

  /** TTLs count down only if the origin is the upstream or the cache. */
  public static EncodedResponse of(Origin origin, AliasChain chain, Loop clock) {
    return new EncodedResponse(origin, chain.reply(), chain.isPartial(), clock.nowNanos());
  }

  /** An authoritative answer of the gateway's own. */
  public static EncodedResponse authoritative(Question question, List<DnsRecord> records) {
    return new EncodedResponse(
        Origin.GATEWAY, DnsMessage.of(0, Header.AA, question, null).withAnswers(records), false, 0);
  }

  /** A response without records. */
  public static EncodedResponse error(
      List<Question> questions, int rcode, @Nullable EdnsOption error) {
    Edns edns = error == null ? null : Edns.of(Edns.SAFE_PAYLOAD, List.of(error));
    return new EncodedResponse(
        Origin.GATEWAY,
        new DnsMessage(0, rcode, questions, List.of(), List.of(), List.of(), edns),
        false,
        0);
  }

  /** The reply for use after its time (RFC 8767). */
  public static EncodedResponse stale(DnsMessage reply, Loop clock) {
    ExtendedError kind =
        reply.rcode() == Rcode.NXDOMAIN ? ExtendedError.STALE_NXDOMAIN : ExtendedError.STALE_ANSWER;
    Edns edns = Objects.requireNonNullElse(reply.edns(), Edns.of(Edns.SAFE_PAYLOAD, List.of()));
    return of(
        Origin.STALE,
        new AliasChain(reply.isStale() ? reply : reply.withEdns(edns.plus(kind.saying("")))),
        clock);
  }

  private static int ttlOffset(byte[] message, int recordAt) {
    int at = recordAt;
    while (message[at] > 0) {
      at += message[at] + 1;
    }
    int rootOrPointer = message[at] == 0 ? 1 : 2;
    return at + rootOrPointer + 2 * Short.BYTES;
  }

  /**
   * A referral is useless without the addresses of servers within the child zone (RFC 9471 §3.1).
   */
  private static boolean hasInDomainGlue(DnsMessage reply) {
    return reply.authority().stream()
        .filter(record -> record.type() == Type.NS)
        .limit(1)
        .anyMatch(
            cut -> reply.additional().stream().anyMatch(glue -> glue.name().isUnder(cut.name())));
  }

  private static List<EdnsOption> extendedErrorsOf(@Nullable Edns edns) {
    return edns == null || edns.option(EdnsOption.EXTENDED_ERROR) == null
        ? List.of()
        : List.copyOf(
            edns.options().stream()
                .filter(option -> option.code() == EdnsOption.EXTENDED_ERROR)
                .toList());
  }

  private static int firstAddress(List<DnsRecord> answers) {
    int at = 0;
    while (at < answers.size()
        && answers.get(at).type() != Type.A
        && answers.get(at).type() != Type.AAAA) {
      at++;
    }
    return at;
  }

  private static int interchangeableFrom(int first, List<DnsRecord> answers) {
    int end = first;
    while (end < answers.size() && isInterchangeable(answers.get(end), answers.get(first))) {
      end++;
    }
    return end - first;
  }

  private static boolean isInterchangeable(DnsRecord one, DnsRecord other) {
    return one.rdata().length == other.rdata().length
        && ReplySanitizer.setOf(one).equals(ReplySanitizer.setOf(other))
        && one.type() == other.type();
  }

  EncodedResponse asCached() {
    return new EncodedResponse(Origin.CACHE, this);
  }

  public Origin origin() {
    return origin;
  }

  /** Whether it ends in an alias or a referral that has to be followed elsewhere. */
  public boolean isPartial() {
    return partial;
  }

  /** AA, RA, AD and the RCODE. */
  public int flags() {
    return Bytes.u16(message, Header.FLAGS_AT)
        & (Header.AA | Header.RA | Header.AD | Header.RCODE_MASK);
  }

  public List<EdnsOption> extendedErrors() {
    return errors;
  }

  int byteSize() {
    int size = message.length + ttlOffsets.length * Integer.BYTES;
    for (int i = 0; i < errors.size(); i++) {
      size += ERROR_BYTES + errors.get(i).data().length;
    }
    return size;
  }

  /** Whether it fits, if need be without its additional section (RFC 2181 §9). */
  public boolean fits(int room) {
    return requiredLength <= room;
  }

  /** Writes an answer that {@link #fits}, with its TTLs as they are now, and returns the length. */
  public int copyTo(byte[] out, int room, Loop clock, int maxTtl) {
    int length = message.length <= room ? message.length : requiredLength;
    System.arraycopy(message, 0, out, 0, length);
    if (length < message.length) {
      Bytes.put16(out, Header.ADDITIONAL_COUNT_AT, 0);
    }
    boolean ages = origin == Origin.CACHE || origin == Origin.UPSTREAM;
    long age = ages ? (clock.nowNanos() - createdNanos) / SECOND_NANOS : 0;
    if (age > 0 || longestTtl > maxTtl || origin == Origin.STALE) {
      for (int i = 0; i < ttlOffsets.length && ttlOffsets[i] < length; i++) {
        long ttl =
            origin == Origin.STALE ? STALE_TTL : Math.max(0, Bytes.i32(out, ttlOffsets[i]) - age);
        Bytes.put32(out, ttlOffsets[i], (int) Math.min(maxTtl, ttl));
      }
    }
    return length;
  }

  /**
   * Rotates the addresses in a copy. Signatures do not cover their order (RFC 4034 §6.3).
   *
   * @param turn how far, as an unsigned fraction of 2^32
   */
  public void rotateAddresses(byte[] copy, int turn) {
    int from = (int) ((Integer.toUnsignedLong(turn) * addressCount) >>> Integer.SIZE);
    if (from > 0) {
      int size = Bytes.u16(message, ttlOffsets[firstAddress] + Integer.BYTES);
      for (int to = 0; to < addressCount; to++) {
        System.arraycopy(
            message,
            ttlOffsets[firstAddress + from] + TTL_TO_RDATA,
            copy,
            ttlOffsets[firstAddress + to] + TTL_TO_RDATA,
            size);
        from = from + 1 == addressCount ? 0 : from + 1;
      }
    }
  }

  /** The response as a message, with its TTLs as they are now. */
  public DnsMessage toMessage(Loop clock) {
    byte[] now = new byte[message.length];
    copyTo(now, now.length, clock, Integer.MAX_VALUE);
    try {
      return DnsMessage.parse(now)
          .withEdns(errors.isEmpty() ? null : Edns.of(Edns.SAFE_PAYLOAD, errors));
    } catch (MalformedMessageException e) {
      throw new IllegalStateException("an encoded response is malformed", e);
    }
  }
}

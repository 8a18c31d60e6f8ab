package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireReader;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * The parts of a request that its response depends on.
 *
 * @param question in the client's spelling; null unless the request has exactly one
 * @param payloadSize from the OPT record, or {@link #NO_EDNS}
 */
record RequestHeader(
    int id,
    int flags,
    @Nullable Question question,
    int payloadSize,
    boolean dnssecOk,
    boolean padded) {
  static final int NO_EDNS = -1;

  private static final int UNUSUAL_FLAGS = Header.QR | Header.OPCODE_MASK | Header.TC;
  private static final long ONE_QUESTION_ALONE = 1L << 48;
  private static final int OPTION_HEADER_LENGTH = 4;

  // Offsets within an OPT record (RFC 6891 §6.1.2).
  private static final int TYPE_AT = 1;
  private static final int PAYLOAD_AT = 3;
  static final int EXTENDED_RCODE_AT = 5;
  private static final int VERSION_AT = 6;
  private static final int DO_AT = 7;
  static final int OPTIONS_LENGTH_AT = 9;

  static RequestHeader of(DnsMessage request) {
    Edns edns = request.edns();
    return new RequestHeader(
        request.id(),
        request.flags(),
        request.questions().size() == 1 ? request.questions().get(0) : null,
        edns == null ? NO_EDNS : edns.payloadSize(),
        edns != null && edns.dnssecOk(),
        request.option(EdnsOption.PADDING) != null);
  }

  /**
   * Reads a request of one question and at most an OPT record of version 0, without parsing it as a
   * message. Null for anything else, and for LLQ.
   */
  static @Nullable RequestHeader ofPlainQuery(byte[] buffer, int length) {
    if (length < Header.LENGTH) {
      return null;
    }
    int flags = Bytes.u16(buffer, Header.FLAGS_AT);
    long additionalCount = Bytes.i64(buffer, Header.QUESTION_COUNT_AT) - ONE_QUESTION_ALONE;
    boolean edns = additionalCount == 1;
    if ((flags & UNUSUAL_FLAGS) != 0 || !(edns || additionalCount == 0)) {
      return null;
    }
    int at = Header.LENGTH;
    while (at < length && buffer[at] > 0) {
      at += buffer[at] + 1;
    }
    int optAt = at + 1 + 2 * Short.BYTES;
    if (optAt > length
        || buffer[at] != 0
        || !(edns ? isPlainOpt(buffer, optAt, length) : optAt == length)) {
      return null;
    }
    try {
      return new RequestHeader(
          Bytes.u16(buffer, Header.ID_AT),
          flags,
          new WireReader(buffer, Header.LENGTH, optAt).question(),
          edns ? Bytes.u16(buffer, optAt + PAYLOAD_AT) : NO_EDNS,
          edns && buffer[optAt + DO_AT] < 0,
          edns && findOption(buffer, optAt, length, EdnsOption.PADDING) < length);
    } catch (MalformedMessageException e) {
      return null;
    }
  }

  private static boolean isPlainOpt(byte[] buffer, int optAt, int length) {
    int at = optAt + Edns.EMPTY_LENGTH;
    if (at > length
        || buffer[optAt] != 0
        || Bytes.u16(buffer, optAt + TYPE_AT) != Type.OPT
        || buffer[optAt + VERSION_AT] != 0
        || Bytes.u16(buffer, optAt + OPTIONS_LENGTH_AT) != length - at) {
      return false;
    }
    return findOption(buffer, optAt, length, EdnsOption.LLQ) == length;
  }

  /**
   * Where the option with this code begins, or else where the last whole option header says that it
   * ends.
   */
  private static int findOption(byte[] buffer, int optAt, int length, int code) {
    int at = optAt + Edns.EMPTY_LENGTH;
    while (at + OPTION_HEADER_LENGTH <= length && Bytes.u16(buffer, at) != code) {
      at += OPTION_HEADER_LENGTH + Bytes.u16(buffer, at + Short.BYTES);
    }
    return at;
  }

  boolean hasEdns() {
    return payloadSize != NO_EDNS;
  }

  /** The largest datagram that the client takes (RFC 6891 §6.2.3). */
  int udpLimit() {
    return Math.max(Edns.MIN_PAYLOAD, payloadSize);
  }

  boolean wantsRecursion() {
    return (flags & Header.RD) != 0;
  }

  AnswerKey key() {
    return new AnswerKey(
        Objects.requireNonNull(question),
        dnssecOk,
        (flags & Header.CD) != 0,
        AnswerKey.Scope.ROUTE);
  }

  /** An answer without records to this request. */
  EncodedResponse error(int rcode, @Nullable EdnsOption error) {
    return EncodedResponse.error(question == null ? List.of() : List.of(question), rcode, error);
  }
}

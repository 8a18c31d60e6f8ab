package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.connection.ReplyPath;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * The reply to one LLQ request, with an entry for each of its questions. It may wait for answers,
 * so it keeps no more of the request than it needs.
 */
record LlqReply(
    ReplyPath path,
    IpEndpoint client,
    int messageId,
    int requestFlags,
    int packetSize,
    List<Entry> entries) {
  private static final int MIDDLE_PACKET_SIZE = 1024;

  /** The most that Apple's client reads. */
  private static final int STREAM_PACKET_SIZE = 8940;

  /** The result for one question. */
  enum Outcome {
    /** A reply without answers, to an address that may be forged. */
    UNVERIFIED,
    /** No upstream serves this name. */
    NO_UPSTREAM,
    /** A reply without answers, to the owner of an LLQ. */
    VERIFIED,
    ACK,
    /** The client may have taken a second challenge for its ACK, and so may ignore the real one. */
    ACK_AFTER_TWO_CHALLENGES,
    REPEATED_ACK
  }

  /** The reply to one question. {@code llq} is set if the reply carries answers. */
  record Entry(Question question, LlqOption option, Outcome outcome, @Nullable Llq llq) {
    Entry(Question question, LlqOption option, Outcome outcome) {
      this(question, option, outcome, null);
    }
  }

  static LlqReply to(ReplyPath path, IpEndpoint client, DnsMessage request) {
    return new LlqReply(
        path, client, request.id(), request.flags(), packetSize(path, request), new ArrayList<>(1));
  }

  /** LLQ errors go in the option, under RCODE 0 (RFC 8764 §5.2.2). */
  int flags() {
    for (Entry entry : entries) {
      if (entry.outcome != Outcome.NO_UPSTREAM) {
        return Header.responseFlags(requestFlags, Rcode.NOERROR) | Header.AA;
      }
    }
    return Header.responseFlags(requestFlags, Rcode.REFUSED);
  }

  /** Rounds down to one of a few sizes, so that clients share their encoded events. */
  private static int packetSize(ReplyPath path, DnsMessage request) {
    if (path.connection() != null) {
      return STREAM_PACKET_SIZE;
    }
    // A size of 0 must be ignored (RFC 8764 §3.2).
    int stated = request.edns() == null ? 0 : request.edns().payloadSize();
    if (stated == 0 || stated >= Edns.SAFE_PAYLOAD) {
      return Edns.SAFE_PAYLOAD;
    }
    return stated >= MIDDLE_PACKET_SIZE ? MIDDLE_PACKET_SIZE : Edns.MIN_PAYLOAD;
  }

  /** A message with the questions and options, and room for answers. */
  PacketWriter startPacket() {
    List<Question> questions = new ArrayList<>(entries.size());
    List<LlqOption> options = new ArrayList<>(entries.size());
    for (Entry entry : entries) {
      questions.add(entry.question);
      options.add(entry.option);
    }
    return new PacketWriter(messageId(), flags(), questions, options, packetSize());
  }
}

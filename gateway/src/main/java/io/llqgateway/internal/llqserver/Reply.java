package io.llqgateway.internal.llqserver;

import io.llqgateway.internal.downstream.ReplyPath;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.wire.DnsMessage;
import io.llqgateway.internal.wire.Edns;
import io.llqgateway.internal.wire.Header;
import io.llqgateway.internal.wire.LlqOption;
import io.llqgateway.internal.wire.Question;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/** The reply to one LLQ request, with an entry for each of its questions. */
record Reply(ReplyPath path, IpEndpoint client, DnsMessage request, List<Entry> entries) {
  /** The most that Apple's client reads. */
  private static final int STREAM_PACKET_SIZE = 8940;

  /** What became of one question. */
  enum Outcome {
    /** The option says it all, to an address that may be forged. */
    UNVERIFIED,
    /** No upstream has this name. */
    NOT_OURS,
    /** The option says it all, to the owner of an LLQ. */
    VERIFIED,
    ACK,
    /** The client may have taken a second challenge for its ACK, and so may ignore the real one. */
    ACK_AFTER_TWO_CHALLENGES,
    REPEATED_ACK
  }

  /** One question's part. It has an LLQ where answers go with it. */
  record Entry(Question question, LlqOption option, Outcome outcome, @Nullable Llq llq) {
    Entry(Question question, LlqOption option, Outcome outcome) {
      this(question, option, outcome, null);
    }
  }

  int messageId() {
    return request.id();
  }

  /** LLQ errors go in the option, under RCODE 0 (RFC 8764 §5.2.2). */
  int flags() {
    for (Entry entry : entries) {
      if (entry.outcome != Outcome.NOT_OURS) {
        return Header.responseFlags(request.flags(), Rcode.NOERROR) | Header.AA;
      }
    }
    return Header.responseFlags(request.flags(), Rcode.REFUSED);
  }

  int packetSize() {
    if (path.connection() != null) {
      return STREAM_PACKET_SIZE;
    }
    // A size of 0 must be ignored (RFC 8764 §3.2).
    int stated = request.edns() == null ? 0 : request.edns().payloadSize();
    return stated == 0
        ? Edns.SAFE_PAYLOAD
        : Math.max(Edns.MIN_PAYLOAD, Math.min(Edns.SAFE_PAYLOAD, stated));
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

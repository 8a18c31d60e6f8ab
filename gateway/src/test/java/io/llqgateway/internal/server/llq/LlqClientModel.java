package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** The messages that a client sends for one LLQ, and the records that it holds (RFC 8764). */
public abstract class LlqClientModel {
  private static final int DEFAULT_PAYLOAD_SIZE = 1440;

  public final Set<DnsRecord> view = new LinkedHashSet<>();
  protected Question question;
  protected int messageId;
  int payloadSize = DEFAULT_PAYLOAD_SIZE;

  public static DnsMessage message(int id, int flags, Question question, LlqOption option) {
    return DnsMessage.of(
        id, flags, question, Edns.of(DEFAULT_PAYLOAD_SIZE, List.of(option.toEdnsOption())));
  }

  /** A request with the current message ID. The two lists need not match. */
  protected DnsMessage request(int flags, List<Question> questions, List<EdnsOption> options) {
    return new DnsMessage(
        messageId,
        flags,
        questions,
        List.of(),
        List.of(),
        List.of(),
        Edns.of(payloadSize, options));
  }

  /** Echoes the event's ID and LLQ option (RFC 8764 §6.3). */
  protected static DnsMessage acknowledgement(DnsMessage event) {
    return message(
        event.id(), Header.QR | Header.AA, event.questions().get(0), LlqOption.firstIn(event));
  }

  /** Applies an add or a remove, and returns whether the view gained or lost a record. */
  protected boolean applyChange(DnsRecord change) {
    boolean wasHeld = view.remove(change);
    if (!change.isRemove()) {
      view.add(change);
    }
    return wasHeld == change.isRemove();
  }
}

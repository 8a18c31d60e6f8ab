package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.LlqScanner;

/**
 * A message of one question that is encoded once and patched for each client. The LLQ option is its
 * last 18 bytes, and no RDATA is compressed against the question.
 */
final class EncodedMessage {
  /** What the client holds once it has this message. */
  final ClientView result;

  private final byte[] message;

  EncodedMessage(byte[] message, ClientView result) {
    this.message = message;
    this.result = result;
  }

  void sendEvent(Llq llq) {
    patch(llq, llq.messageId, llq.spelling);
    llq.path.send(llq.client(), message, message.length);
  }

  void sendAck(LlqReply reply, LlqReply.Entry entry, Llq llq) {
    patch(llq, reply.messageId(), entry.question().name());
    Bytes.put16(message, Header.FLAGS_AT, reply.flags());
    Bytes.put32(
        message,
        message.length - LlqOption.DATA_LENGTH + LlqScanner.LEASE_AT,
        (int) entry.option().leaseSeconds());
    reply.path().send(reply.client(), message, message.length);
  }

  private void patch(Llq llq, int messageId, DnsName spelling) {
    Bytes.put16(message, Header.ID_AT, messageId);
    System.arraycopy(spelling.wire(), 0, message, Header.LENGTH, spelling.length());
    Bytes.put64(message, message.length - LlqOption.DATA_LENGTH + LlqScanner.ID_AT, llq.id);
  }
}

package io.llqgateway.internal.dns;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * A whole DNS message of any opcode but DSO. Unlike dnsjava's, it keeps every question and every
 * TTL as sent, and it is never partial.
 *
 * @param additional the additional section without the OPT record
 */
public record DnsMessage(
    int id,
    int flags,
    List<Question> questions,
    List<DnsRecord> answers,
    List<DnsRecord> authority,
    List<DnsRecord> additional,
    @Nullable Edns edns) {

  /** A message of one question and no records. */
  public static DnsMessage of(int id, int flags, Question question, @Nullable Edns edns) {
    return new DnsMessage(id, flags, List.of(question), List.of(), List.of(), List.of(), edns);
  }

  public static DnsMessage parse(byte[] message) throws MalformedMessageException {
    return parse(message, message.length);
  }

  /** Reads the first {@code length} bytes. Bytes after the last record are ignored. */
  public static DnsMessage parse(byte[] message, int length) throws MalformedMessageException {
    WireReader reader = new WireReader(message, 0, length);
    int id = reader.u16();
    int flags = reader.u16();
    int questionCount = reader.u16();
    int answerCount = reader.u16();
    int authorityCount = reader.u16();
    int additionalCount = reader.u16();
    List<Question> questions = new ArrayList<>(1);
    for (int i = 0; i < questionCount; i++) {
      questions.add(reader.question());
    }
    List<DnsRecord> answers = records(reader, answerCount);
    List<DnsRecord> authority = records(reader, authorityCount);
    List<DnsRecord> additional = new ArrayList<>(0);
    Edns edns = null;
    for (int i = 0; i < additionalCount; i++) {
      DnsRecord record = reader.record();
      if (record.type() != Type.OPT) {
        additional.add(record);
      } else if (edns == null) {
        edns = Edns.from(record);
      } else {
        throw new MalformedMessageException("there is more than one OPT record");
      }
    }
    return new DnsMessage(id, flags, questions, answers, authority, additional, edns);
  }

  private static List<DnsRecord> records(WireReader reader, int count)
      throws MalformedMessageException {
    if (count == 0) {
      return List.of();
    }
    List<DnsRecord> records = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      DnsRecord record = reader.record();
      if (record.type() == Type.OPT) {
        throw new MalformedMessageException("an OPT record is outside the additional section");
      }
      records.add(record);
    }
    return records;
  }

  /** Encodes the message, whatever its size, with the OPT record last. */
  public byte[] toBytes() {
    WireWriter writer = new WireWriter().u16(id).u16(flags);
    writer.u16(questions.size()).u16(answers.size()).u16(authority.size());
    writer.u16(additional.size() + (edns == null ? 0 : 1));
    if (questions.size() == 1 && answers.isEmpty() && authority.isEmpty() && additional.isEmpty()) {
      // No later name could be compressed against it.
      writer.patchableQuestion(questions.get(0));
    } else {
      questions.forEach(writer::question);
      answers.forEach(writer::record);
      authority.forEach(writer::record);
      additional.forEach(writer::record);
    }
    if (edns != null) {
      edns.writeTo(writer);
    }
    return writer.toBytes();
  }

  public boolean has(int flag) {
    return (flags & flag) != 0;
  }

  /** A query with EDNS, without which a server could not say that its answer is stale. */
  public static DnsMessage query(int flags, Question question) {
    return of(0, flags, question, Edns.of(Edns.SAFE_PAYLOAD, List.of()));
  }

  public boolean isResponse() {
    return has(Header.QR);
  }

  public int opcode() {
    return Header.opcode(flags);
  }

  /** The RCODE with its upper bits from the OPT record. */
  public int rcode() {
    return (flags & Header.RCODE_MASK) | (edns == null ? 0 : edns.extendedRcode() << 4);
  }

  /** Whether it ends in a TSIG or SIG(0) record, which any change to its bytes would break. */
  public boolean isSigned() {
    int lastType = additional.isEmpty() ? 0 : additional.get(additional.size() - 1).type();
    return lastType == Type.TSIG || lastType == Type.SIG;
  }

  /** The first EDNS option with this code. */
  public @Nullable EdnsOption option(int code) {
    return edns == null ? null : edns.option(code);
  }

  /** Whether an Extended DNS Error marks it as a stale answer (RFC 8914 §4.4, §4.20). */
  public boolean isStale() {
    return edns != null
        && !edns.options().isEmpty()
        && edns.options().stream().anyMatch(EdnsOption::isStaleError);
  }

  public DnsMessage withId(int newId) {
    return new DnsMessage(newId, flags, questions, answers, authority, additional, edns);
  }

  public DnsMessage withAnswers(List<DnsRecord> newAnswers) {
    return new DnsMessage(id, flags, questions, newAnswers, authority, additional, edns);
  }

  public DnsMessage withAdditional(List<DnsRecord> newAdditional) {
    return new DnsMessage(id, flags, questions, answers, authority, newAdditional, edns);
  }

  public DnsMessage withEdns(@Nullable Edns newEdns) {
    return new DnsMessage(id, flags, questions, answers, authority, additional, newEdns);
  }
}

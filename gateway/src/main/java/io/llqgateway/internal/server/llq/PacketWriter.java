package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import java.util.ArrayList;
import java.util.List;

/** Fills one LLQ message with records. Those that do not fit follow as events, without TC. */
final class PacketWriter {
  private final WireWriter writer = new WireWriter();
  private final List<LlqOption> options;
  private final int[] nameOffsets;
  private final int room;
  private int answers;
  private int additional;

  PacketWriter(
      int messageId, int flags, List<Question> questions, List<LlqOption> options, int packetSize) {
    this.options = options;
    room = packetSize - Edns.EMPTY_LENGTH - options.size() * LlqOption.LENGTH;
    nameOffsets = new int[questions.size()];
    writer.header(messageId, flags).set16(Header.QUESTION_COUNT_AT, questions.size());
    for (int i = 0; i < nameOffsets.length; i++) {
      nameOffsets[i] = writer.size();
      if (nameOffsets.length == 1) {
        writer.patchableQuestion(questions.get(i));
      } else {
        writer.question(questions.get(i));
      }
    }
  }

  /** Adds answers to the question at this index, and returns the leading ones that fit. */
  List<DnsRecord> addAnswers(int question, List<DnsRecord> records) {
    int taken = 0;
    while (taken < records.size()
        && keepIfFits(
            writer.size(),
            writer.recordOwnedBy(nameOffsets[question], records.get(taken)).size())) {
      taken++;
    }
    answers += taken;
    return records.subList(0, taken);
  }

  /** Adds a record that is larger than the packet by itself, and so has to be fragmented. */
  void addOversizedAnswer(DnsRecord record) {
    writer.recordOwnedBy(nameOffsets[0], record);
    answers++;
  }

  /** Adds the whole RRset or none of it. Call it after the last answer. */
  boolean addAdditional(List<DnsRecord> rrset) {
    int before = writer.size();
    rrset.forEach(writer::record);
    boolean fits = keepIfFits(before, writer.size());
    additional += fits ? rrset.size() : 0;
    return fits;
  }

  private boolean keepIfFits(int sizeBefore, int sizeAfter) {
    if (sizeAfter > room) {
      writer.truncate(sizeBefore);
    }
    return sizeAfter <= room;
  }

  byte[] finish() {
    List<EdnsOption> encoded = new ArrayList<>(options.size());
    options.forEach(option -> encoded.add(option.toEdnsOption()));
    // RFC 8764 §3.2 lets either side give 0 as its payload size.
    Edns.of(0, encoded).writeTo(writer);
    writer.set16(Header.ANSWER_COUNT_AT, answers);
    writer.set16(Header.ADDITIONAL_COUNT_AT, additional + 1);
    return writer.toBytes();
  }
}

package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** Packs questions and their known answers into as few packets as the link's MTU allows. */
final class QueryPackets {
  /** Known answers beyond these packets are left out, which only makes their devices answer. */
  static final int MAX_PACKETS = 16;

  private final int maxPayload;
  private final List<Question> questions = new ArrayList<>();
  private final Set<DnsRecord> knownAnswers = new LinkedHashSet<>();

  /** Holds the same names in another order, and so has the size of the real packet. */
  private final WireWriter measure = new WireWriter().header(0, 0);

  QueryPackets(int maxPayload) {
    this.maxPayload = maxPayload;
  }

  /**
   * Returns false if the first packet lacks room, and then takes no more. The first always fits.
   */
  boolean add(Question question, List<DnsRecord> known) {
    measure.question(question);
    known.forEach(measure::record);
    if (!questions.isEmpty() && measure.size() > maxPayload) {
      return false;
    }
    questions.add(question);
    knownAnswers.addAll(known);
    return true;
  }

  List<Question> questions() {
    return questions;
  }

  /** All but the last have TC, and only the first has questions (RFC 6762 §7.2). */
  List<byte[]> encode() {
    List<byte[]> packets = new ArrayList<>();
    WireWriter packet = new WireWriter().header(0, 0);
    questions.forEach(packet::question);
    packet.set16(Header.QUESTION_COUNT_AT, questions.size());
    int count = 0;
    for (DnsRecord record : knownAnswers) {
      if (Header.LENGTH + record.length() > maxPayload) {
        continue;
      }
      int before = packet.size();
      if (packet.record(record).size() > maxPayload) {
        packet.truncate(before);
        if (packets.size() + 1 == MAX_PACKETS) {
          break;
        }
        packet.set16(Header.FLAGS_AT, Header.TC);
        packets.add(packet.toBytes());
        packet = new WireWriter().header(0, 0).record(record);
        count = 0;
      }
      packet.set16(Header.ANSWER_COUNT_AT, ++count);
    }
    packets.add(packet.toBytes());
    return packets;
  }
}

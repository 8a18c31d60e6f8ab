package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.LiveAnswers;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import java.util.ArrayDeque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.xbill.DNS.Type;

/**
 * Adds the records that a DNS-SD client will ask for next (RFC 6763 §12), if other feeds hold them.
 * Only those are known to be current, and finding them costs no upstream query.
 */
final class AdditionalRecords {
  /** No event follows for these records, and clients honour their TTLs (RFC 8764 §5.3). */
  private static final int MAX_TTL = 10;

  private AdditionalRecords() {}

  static void add(PacketWriter packet, List<DnsRecord> answers, LiveAnswers store) {
    Set<Question> seen = new HashSet<>();
    ArrayDeque<DnsRecord> toExpand = new ArrayDeque<>(answers);
    while (!toExpand.isEmpty()) {
      for (Question question : relatedQuestions(toExpand.remove())) {
        AnswerSet live = seen.add(question) ? store.fresh(question) : null;
        if (live == null) {
          continue;
        }
        List<DnsRecord> rrset =
            live.records().list().stream()
                .filter(record -> record.type() == question.type())
                .map(record -> record.withTtl(Math.min(MAX_TTL, record.ttl())))
                .toList();
        if (!packet.addAdditional(rrset)) {
          return;
        }
        toExpand.addAll(rrset);
      }
    }
  }

  private static List<Question> relatedQuestions(DnsRecord record) {
    DnsName target =
        record.type() == Type.PTR || record.type() == Type.SRV ? record.target() : null;
    if (target == null) {
      return List.of();
    }
    return record.type() == Type.PTR
        ? List.of(Question.of(target, Type.SRV), Question.of(target, Type.TXT))
        : List.of(Question.of(target, Type.A), Question.of(target, Type.AAAA));
  }
}

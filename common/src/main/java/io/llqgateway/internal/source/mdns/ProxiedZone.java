package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** One zone that stands for a link, with the parts that its watches and queries share. */
record ProxiedZone(Querier querier, NameRewriter names, RecordFilter filter, OwnRecords own) {
  /** The answers if the link need not be asked, and otherwise null. */
  @Nullable List<DnsRecord> immediateAnswers(Question question) {
    if (question.dnsClass() != DClass.IN && question.dnsClass() != DClass.ANY) {
      return List.of();
    }
    List<DnsRecord> answers = own.answer(question);
    if (answers != null) {
      return answers;
    }
    DnsName name = names.toLink(question.name());
    if (name == null || !filter.allows(name)) {
      return List.of();
    }
    // A resolver that minimises names asks for the address of each ancestor first (RFC 9156 §2.1).
    return LinkNames.isAddress(question.type()) && !LinkNames.mayBeHost(name) ? List.of() : null;
  }

  /** What to ask on the link, for a question without {@link #immediateAnswers}. */
  Question onLink(Question question) {
    boolean typeList = question.type() == Type.NSEC || question.type() == Type.NSEC3;
    return Question.of(
        Objects.requireNonNull(names.toLink(question.name())),
        typeList ? Type.ANY : question.type());
  }

  /** The link's records as clients get them under this owner. */
  List<DnsRecord> translate(DnsName owner, List<DnsRecord> records) {
    return records.stream()
        .map(record -> names.fromLink(owner, record))
        .filter(Objects::nonNull)
        .toList();
  }

  /** What clients get for a question on the link from the cache alone. */
  List<DnsRecord> cached(Question onLink) {
    return filter.shown(querier.cache.answers(onLink), querier.cache::answers);
  }
}

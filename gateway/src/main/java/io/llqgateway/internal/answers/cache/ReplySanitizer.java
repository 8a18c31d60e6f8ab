package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.Soa;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * Cuts an upstream's reply down to the records that belong to its question, and overrules those
 * that are older than the published ones.
 */
final class ReplySanitizer {
  private static final int MAX_ALIASES = 16;
  private static final int MAX_TTL = 86_400;
  private static final int MAX_NEGATIVE_TTL = 3600;
  private static final Set<Integer> DENIAL_TYPES = Set.of(Type.NSEC, Type.NSEC3, Type.DS);
  private static final Set<Integer> ADDITIONAL_TYPES =
      Set.of(Type.A, Type.AAAA, Type.SRV, Type.TXT);

  private final PublishedAnswerIndex index;
  private final Question question;
  private final DnsMessage reply;
  private final Set<DnsName> chain = new LinkedHashSet<>();
  private final Set<DnsRecord> answers = new LinkedHashSet<>();
  private DnsName last;
  private boolean answered;
  private boolean overruled;

  ReplySanitizer(PublishedAnswerIndex index, Question question, DnsMessage reply) {
    this.index = index;
    this.question = question;
    this.reply = reply;
    last = question.name();
    for (DnsName name = last; name != null && chain.size() <= MAX_ALIASES && chain.add(name); ) {
      last = name;
      name = takeRecordsOf(name);
    }
    Question anything = new Question(last, Type.ANY, question.dnsClass());
    overruled |=
        reply.rcode() == Rcode.NXDOMAIN && !index.correct(anything, RecordSet.EMPTY).isEmpty();
  }

  static boolean followsAliases(Question question) {
    return question.type() != Type.CNAME && question.type() != Type.ANY;
  }

  static List<DnsRecord> allRecords(DnsMessage message) {
    List<DnsRecord> records = new ArrayList<>(message.answers());
    records.addAll(message.authority());
    records.addAll(message.additional());
    return records;
  }

  /** Takes one step of the alias chain, and returns the next name if there is one. */
  private @Nullable DnsName takeRecordsOf(DnsName name) {
    Question step = new Question(name, question.type(), question.dnsClass());
    List<DnsRecord> served = select(reply.answers(), step::isAnsweredBy);
    List<DnsRecord> records = corrected(step, served);
    if (!records.isEmpty()) {
      answers.addAll(
          select(reply.answers(), r -> coveredType(r) == Type.DNAME && name.isUnder(r.name())));
    }
    answers.addAll(records);
    Set<Integer> types = records.stream().map(DnsRecord::type).collect(Collectors.toSet());
    answers.addAll(
        select(
            reply.answers(),
            r ->
                r.type() == Type.RRSIG && r.name().equals(name) && types.contains(coveredType(r))));
    if (followsAliases(question) && types.contains(Type.CNAME)) {
      return select(records, record -> record.type() == Type.CNAME).get(0).target();
    }
    answered = !records.isEmpty();
    return null;
  }

  private List<DnsRecord> corrected(Question step, List<DnsRecord> served) {
    RecordSet servedSet = RecordSet.of(served);
    RecordSet published = index.correct(step, servedSet);
    if (published.equals(servedSet)) {
      return served;
    }
    overruled = true;
    // An alias stands alone (RFC 1034 §3.6.2). Of it and other data, the one that was published
    // stays.
    Predicate<DnsRecord> isAlias = record -> record.type() == Type.CNAME;
    List<DnsRecord> aliases = select(published.list(), isAlias);
    List<DnsRecord> others = select(published.list(), isAlias.negate());
    boolean alias = others.isEmpty() || aliases.stream().anyMatch(r -> !servedSet.contains(r));
    return alias ? aliases : others;
  }

  /** Whether the reply contradicted the published answers. */
  boolean isOverruled() {
    return overruled;
  }

  /** The reply as clients get it. */
  DnsMessage result() {
    if (overruled) {
      // The reply's signatures and proofs are for other data.
      List<DnsRecord> unsigned = select(List.copyOf(answers), r -> r.type() != Type.RRSIG);
      return DnsMessage.of(0, reply.flags() & (Header.AA | Header.RA), question, null)
          .withAnswers(PublishedAnswers.shortLived(unsigned));
    }
    List<DnsRecord> authority = authority();
    List<DnsRecord> kept = List.copyOf(answers);
    return new DnsMessage(
        0, reply.flags(), List.of(question), kept, authority, additional(authority), reply.edns());
  }

  /** The names at which a change makes the result out of date. */
  Set<DnsName> names(DnsMessage result) {
    Set<DnsName> names = new LinkedHashSet<>(chain);
    result.answers().forEach(record -> names.add(record.name()));
    result.additional().forEach(record -> names.add(record.name()));
    return names;
  }

  /** For how many seconds the result may be cached. A denial needs an SOA (RFC 2308 §5). */
  int lifetime(DnsMessage result) {
    boolean denial = result.answers().isEmpty() || result.rcode() == Rcode.NXDOMAIN;
    if (overruled || (denial && result.authority().stream().noneMatch(r -> r.type() == Type.SOA))) {
      return 0;
    }
    return allRecords(result).stream().mapToInt(DnsRecord::ttl).min().orElse(0);
  }

  private List<DnsRecord> authority() {
    List<DnsRecord> kept = new ArrayList<>();
    int ttl = MAX_TTL;
    for (DnsRecord record : select(reply.authority(), record -> true)) {
      int type = coveredType(record);
      boolean encloses = last.isUnder(record.name());
      if (DENIAL_TYPES.contains(type)
          || (!answered && encloses && (type == Type.SOA || type == Type.NS))) {
        kept.add(record);
        if (Soa.isSoa(record)) {
          ttl = Math.min(MAX_NEGATIVE_TTL, Soa.negativeTtl(record));
        }
      }
    }
    int limit = ttl;
    return kept.stream().map(record -> record.withTtl(Math.min(limit, record.ttl()))).toList();
  }

  /** The data of the names that the other sections point to, as in RFC 6763 §12. */
  private List<DnsRecord> additional(List<DnsRecord> authority) {
    Map<Question, List<DnsRecord>> sets = new LinkedHashMap<>();
    for (DnsRecord record :
        select(reply.additional(), r -> ADDITIONAL_TYPES.contains(coveredType(r)))) {
      Question set = new Question(record.name(), coveredType(record), record.dnsClass());
      sets.computeIfAbsent(set, key -> new ArrayList<>()).add(record);
    }
    sets.entrySet().removeIf(set -> isContradicted(set.getKey(), set.getValue()));
    Set<DnsName> wanted = targets(Stream.concat(answers.stream(), authority.stream()));
    wanted.addAll(targets(ownedBy(wanted, sets)));
    return ownedBy(wanted, sets).toList();
  }

  private boolean isContradicted(Question set, List<DnsRecord> records) {
    RecordSet served = RecordSet.of(select(records, set::isAnsweredBy));
    return !index.correct(set, served).equals(served);
  }

  private static Stream<DnsRecord> ownedBy(
      Set<DnsName> names, Map<Question, List<DnsRecord>> sets) {
    return sets.values().stream().flatMap(List::stream).filter(r -> names.contains(r.name()));
  }

  private static Set<DnsName> targets(Stream<DnsRecord> records) {
    return records
        .map(DnsRecord::target)
        .filter(Objects::nonNull)
        .collect(Collectors.toCollection(HashSet::new));
  }

  /** The records that pass, with sane TTLs: one with its top bit set is 0 (RFC 2181 §8). */
  private static List<DnsRecord> select(List<DnsRecord> records, Predicate<DnsRecord> test) {
    return records.stream()
        .filter(test)
        .map(record -> record.withTtl(Math.max(0, Math.min(MAX_TTL, record.ttl()))))
        .toList();
  }

  /** The type that a signature covers, or any other record's own. */
  private static int coveredType(DnsRecord record) {
    boolean signature = record.type() == Type.RRSIG && record.rdata().length >= Short.BYTES;
    return signature ? Bytes.u16(record.rdata(), 0) : record.type();
  }
}

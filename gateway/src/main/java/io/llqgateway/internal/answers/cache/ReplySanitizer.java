package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/** Cuts an upstream's reply down to the records that belong to its question. */
public final class ReplySanitizer {
  private static final int MAX_TTL = 86_400;
  private static final int MAX_NEGATIVE_TTL = 3600;
  private static final Set<Integer> ADDITIONAL_TYPES =
      Set.of(Type.A, Type.AAAA, Type.SRV, Type.TXT);

  private ReplySanitizer() {}

  /**
   * Keeps the reply's alias chain up to the first target that fails the test. If there is one, the
   * result ends in the alias that points to it.
   */
  public static AliasChain sanitize(AliasChain chain, Predicate<Question> isTrusted) {
    DnsMessage reply = chain.reply();
    List<Question> links = chain.links();
    Set<DnsRecord> answers = new LinkedHashSet<>();
    int kept = 0;
    while (kept < links.size()
        && (kept == 0 || (kept <= AliasChain.MAX_ALIASES && isTrusted.test(links.get(kept))))) {
      answers.addAll(answersAt(chain, links.get(kept++)));
    }
    boolean cut = kept < links.size();
    List<DnsRecord> authority = authority(chain, cut || chain.isAnswered());
    return new AliasChain(
        new DnsMessage(
            0,
            cut ? reply.flags() & ~Header.RCODE_MASK : reply.flags(),
            reply.questions(),
            List.copyOf(answers),
            authority,
            cut
                ? List.of()
                : additional(reply, Stream.concat(answers.stream(), authority.stream())),
            reply.edns()));
  }

  /** The message with no TTL above the limit. */
  public static DnsMessage withTtlsUpTo(int limit, DnsMessage message) {
    return new DnsMessage(
        0,
        message.flags(),
        message.questions(),
        capped(message.answers(), limit),
        capped(message.authority(), limit),
        capped(message.additional(), limit),
        message.edns());
  }

  /** The records of those RRsets that pass the test, each with its signatures. */
  public static List<DnsRecord> keepSets(
      List<DnsRecord> records, BiPredicate<Question, List<DnsRecord>> test) {
    Map<Question, List<DnsRecord>> sets =
        records.stream()
            .collect(
                Collectors.groupingBy(
                    ReplySanitizer::setOf, LinkedHashMap::new, Collectors.toList()));
    sets.entrySet().removeIf(set -> !test.test(set.getKey(), set.getValue()));
    return records.stream().filter(record -> sets.containsKey(setOf(record))).toList();
  }

  /** Whether the record is, or signs, a proof that a name or type does not exist. */
  public static boolean isProof(DnsRecord record) {
    return coveredType(record) == Type.NSEC || coveredType(record) == Type.NSEC3;
  }

  static List<DnsRecord> allRecords(DnsMessage message) {
    List<DnsRecord> records = new ArrayList<>(message.answers());
    records.addAll(message.authority());
    records.addAll(message.additional());
    return records;
  }

  /** The RRset that the record belongs to, or signs. */
  public static Question setOf(DnsRecord record) {
    return new Question(record.name(), coveredType(record), record.dnsClass());
  }

  /** One link's records, with the DNAME that made them and the signatures of both. */
  private static List<DnsRecord> answersAt(AliasChain chain, Question link) {
    List<DnsRecord> records = chain.records(link);
    if (records.isEmpty()) {
      return records;
    }
    List<DnsRecord> all = chain.reply().answers();
    DnsName name = link.name();
    Set<Integer> types = records.stream().map(DnsRecord::type).collect(Collectors.toSet());
    List<DnsRecord> kept = new ArrayList<>();
    all.stream()
        .filter(r -> coveredType(r) == Type.DNAME && name.isUnder(r.name()))
        .forEach(kept::add);
    kept.addAll(records);
    all.stream()
        .filter(
            r -> r.type() == Type.RRSIG && r.name().equals(name) && types.contains(coveredType(r)))
        .forEach(kept::add);
    return capped(kept, MAX_TTL);
  }

  private static List<DnsRecord> authority(AliasChain chain, boolean proofsOnly) {
    List<DnsRecord> kept = new ArrayList<>();
    int ttl = MAX_TTL;
    for (DnsRecord record : chain.reply().authority()) {
      int type = coveredType(record);
      boolean ofZone = type == Type.SOA || type == Type.NS || type == Type.DS;
      if (isProof(record)
          || (!proofsOnly && ofZone && chain.last().name().isUnder(record.name()))) {
        kept.add(record);
        if (Soa.isSoa(record)) {
          ttl = Math.min(MAX_NEGATIVE_TTL, Soa.negativeTtl(record));
        }
      }
    }
    return capped(kept, ttl);
  }

  /** The data of the names that the other sections point to, as in RFC 6763 §12. */
  private static List<DnsRecord> additional(DnsMessage reply, Stream<DnsRecord> others) {
    List<DnsRecord> offered =
        reply.additional().stream().filter(r -> ADDITIONAL_TYPES.contains(coveredType(r))).toList();
    Set<DnsName> wanted = targets(others);
    wanted.addAll(targets(offered.stream().filter(r -> wanted.contains(r.name()))));
    return capped(offered.stream().filter(r -> wanted.contains(r.name())).toList(), MAX_TTL);
  }

  private static Set<DnsName> targets(Stream<DnsRecord> records) {
    return records
        .map(DnsRecord::target)
        .filter(Objects::nonNull)
        .collect(Collectors.toCollection(HashSet::new));
  }

  /** A TTL with its top bit set is 0 (RFC 2181 §8). */
  private static List<DnsRecord> capped(List<DnsRecord> records, int limit) {
    return records.stream().map(r -> r.withTtl(Math.max(0, Math.min(limit, r.ttl())))).toList();
  }

  /** The type that a signature covers, or any other record's own. */
  private static int coveredType(DnsRecord record) {
    boolean signature = record.type() == Type.RRSIG && record.rdata().length >= Short.BYTES;
    return signature ? Bytes.u16(record.rdata(), 0) : record.type();
  }
}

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
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.xbill.DNS.Type;

/**
 * Cuts an upstream's reply down to the records that belong to its question. What every reply passes
 * through has no streams, which are slow until they are compiled.
 */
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
    List<DnsRecord> answers = new ArrayList<>(reply.answers().size());
    int kept = 0;
    while (kept < links.size()
        && (kept == 0 || (kept <= AliasChain.MAX_ALIASES && isTrusted.test(links.get(kept))))) {
      addAnswersAt(chain, links.get(kept++), answers);
    }
    boolean cut = kept < links.size();
    List<DnsRecord> authority = authority(chain, cut || chain.isAnswered());
    return new AliasChain(
        new DnsMessage(
            0,
            cut ? reply.flags() & ~Header.RCODE_MASK : reply.flags(),
            reply.questions(),
            answers.size() > 1 ? List.copyOf(new LinkedHashSet<>(answers)) : answers,
            authority,
            cut ? List.of() : additional(reply, answers, authority),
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
    if (message.authority().isEmpty() && message.additional().isEmpty()) {
      return message.answers();
    }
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
  private static void addAnswersAt(AliasChain chain, Question link, List<DnsRecord> kept) {
    List<DnsRecord> records = chain.records(link);
    if (records.isEmpty()) {
      return;
    }
    List<DnsRecord> all = chain.reply().answers();
    for (DnsRecord record : all) {
      if (coveredType(record) == Type.DNAME && link.name().isUnder(record.name())) {
        kept.add(capped(record, MAX_TTL));
      }
    }
    for (DnsRecord record : records) {
      kept.add(capped(record, MAX_TTL));
    }
    if (records.size() < all.size()) {
      Set<Integer> types = new HashSet<>();
      records.forEach(record -> types.add(record.type()));
      for (DnsRecord record : all) {
        if (record.type() == Type.RRSIG
            && record.name().equals(link.name())
            && types.contains(coveredType(record))) {
          kept.add(capped(record, MAX_TTL));
        }
      }
    }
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
  private static List<DnsRecord> additional(
      DnsMessage reply, List<DnsRecord> answers, List<DnsRecord> authority) {
    if (reply.additional().isEmpty()) {
      return List.of();
    }
    Set<DnsName> wanted = new HashSet<>();
    addTargets(answers, wanted);
    addTargets(authority, wanted);
    addTargets(offeredAt(wanted, reply), wanted);
    return offeredAt(wanted, reply);
  }

  private static List<DnsRecord> offeredAt(Set<DnsName> names, DnsMessage reply) {
    List<DnsRecord> offered = new ArrayList<>();
    for (DnsRecord record : reply.additional()) {
      if (names.contains(record.name()) && ADDITIONAL_TYPES.contains(coveredType(record))) {
        offered.add(capped(record, MAX_TTL));
      }
    }
    return offered;
  }

  private static void addTargets(List<DnsRecord> records, Set<DnsName> targets) {
    for (DnsRecord record : records) {
      DnsName target = record.target();
      if (target != null) {
        targets.add(target);
      }
    }
  }

  private static List<DnsRecord> capped(List<DnsRecord> records, int limit) {
    List<DnsRecord> capped = new ArrayList<>(records.size());
    for (DnsRecord record : records) {
      capped.add(capped(record, limit));
    }
    return capped;
  }

  /** A TTL with its top bit set is 0 (RFC 2181 §8). */
  private static DnsRecord capped(DnsRecord record, int limit) {
    return record.withTtl(Math.max(0, Math.min(limit, record.ttl())));
  }

  /** The type that a signature covers, or any other record's own. */
  private static int coveredType(DnsRecord record) {
    boolean signature = record.type() == Type.RRSIG && record.rdata().length >= Short.BYTES;
    return signature ? Bytes.u16(record.rdata(), 0) : record.type();
  }
}

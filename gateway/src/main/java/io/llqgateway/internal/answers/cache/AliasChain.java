package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** The path that a reply takes from its question through aliases, and how that path ends. */
public final class AliasChain {
  /** A chain with more aliases fails. */
  public static final int MAX_ALIASES = 16;

  private final DnsMessage reply;
  private final List<Question> links = new ArrayList<>(1);
  private final boolean loops;
  private final List<DnsRecord> lastRecords;

  public AliasChain(DnsMessage reply) {
    this.reply = reply;
    Question link = reply.questions().get(0);
    List<DnsRecord> records = List.of();
    while (link != null && !links.contains(link) && links.size() <= MAX_ALIASES + 1) {
      links.add(link);
      records = answering(link);
      DnsName target = aliasTarget(link, records);
      link = target == null ? null : new Question(target, link.type(), link.dnsClass());
    }
    lastRecords = records;
    loops = link != null && links.contains(link);
  }

  /** Where the records send the question next, if they are an alias that it follows. */
  static @Nullable DnsName aliasTarget(Question question, List<DnsRecord> records) {
    if (question.type() != Type.CNAME && question.type() != Type.ANY) {
      for (DnsRecord record : records) {
        if (record.type() == Type.CNAME) {
          return record.target();
        }
      }
    }
    return null;
  }

  public DnsMessage reply() {
    return reply;
  }

  /** The question, and then the same question at each alias's target. */
  public List<Question> links() {
    return links;
  }

  public Question last() {
    return links.get(links.size() - 1);
  }

  /** The answers at one link, without signatures. */
  public List<DnsRecord> records(Question link) {
    return link.equals(last()) ? lastRecords : answering(link);
  }

  private List<DnsRecord> answering(Question link) {
    List<DnsRecord> records = new ArrayList<>(reply.answers().size());
    for (DnsRecord record : reply.answers()) {
      if (link.isAnsweredBy(record)) {
        records.add(record);
      }
    }
    return records;
  }

  /** Whether the last link has records. A loop within one reply counts as the server's answer. */
  boolean isAnswered() {
    return loops || !lastRecords.isEmpty();
  }

  /** The SOA record that comes with a denial. */
  public @Nullable DnsRecord soa() {
    for (DnsRecord record : reply.authority()) {
      if (Soa.isSoa(record)) {
        return record;
      }
    }
    return null;
  }

  private boolean isOpenEnded() {
    return !isAnswered() && reply.rcode() == Rcode.NOERROR && soa() == null;
  }

  /** Whether the last link is referred to other servers (RFC 2308 §2.2). */
  public boolean isReferral() {
    return isOpenEnded() && reply.authority().stream().anyMatch(r -> r.type() == Type.NS);
  }

  /** Whether the last link has to be asked elsewhere. */
  public boolean isPartial() {
    return isReferral() || (links.size() > 1 && isOpenEnded());
  }

  /** Whether it says that the last link has no records. */
  public boolean isDenial() {
    return reply.rcode() == Rcode.NXDOMAIN || (!isAnswered() && !isPartial());
  }

  /** Whether a validator may check it, so that no record of it can be replaced. */
  public boolean isSigned() {
    return Stream.concat(reply.answers().stream(), reply.authority().stream())
        .anyMatch(record -> record.type() == Type.RRSIG);
  }

  /** For how many seconds it may be cached. A denial needs an SOA (RFC 2308 §5). */
  public int lifetime() {
    List<DnsRecord> records = ReplySanitizer.allRecords(reply);
    int shortest = records.isEmpty() || (isDenial() && soa() == null) ? 0 : Integer.MAX_VALUE;
    for (DnsRecord record : records) {
      shortest = Math.min(shortest, record.ttl());
    }
    return shortest;
  }
}

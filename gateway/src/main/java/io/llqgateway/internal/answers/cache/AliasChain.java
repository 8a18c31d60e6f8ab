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

  public AliasChain(DnsMessage reply) {
    this.reply = reply;
    Question link = reply.questions().get(0);
    while (link != null && !links.contains(link) && links.size() <= MAX_ALIASES + 1) {
      links.add(link);
      DnsName target = aliasTarget(link, records(link));
      link = target == null ? null : new Question(target, link.type(), link.dnsClass());
    }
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
    return reply.answers().stream().filter(link::isAnsweredBy).toList();
  }

  /** Whether the last link has records. A loop within one reply counts as the server's answer. */
  boolean isAnswered() {
    return loops || !records(last()).isEmpty();
  }

  /** The SOA record that comes with a denial. */
  public @Nullable DnsRecord soa() {
    return reply.authority().stream().filter(Soa::isSoa).findFirst().orElse(null);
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
    return isDenial() && soa() == null
        ? 0
        : ReplySanitizer.allRecords(reply).stream().mapToInt(DnsRecord::ttl).min().orElse(0);
  }
}

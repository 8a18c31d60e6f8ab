package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import java.util.Set;
import org.xbill.DNS.Type;

/**
 * An alias stands alone (RFC 1034 §3.6.2). A source that merges reports of different ages may hold
 * one beside other data for a moment, which no reply to a query could show.
 */
public final class Aliases {
  /** Questions whose answers may hold both (RFC 2181 §10.1, RFC 4035 §2.5). */
  private static final Set<Integer> MAY_MIX =
      Set.of(Type.ANY, Type.RRSIG, Type.NSEC, Type.KEY, Type.SIG, Type.NXT);

  private Aliases() {}

  /** Whether the question's answers may stand beside an alias. */
  public static boolean mayMix(Question question) {
    return MAY_MIX.contains(question.type());
  }

  /**
   * Leaves out a new alias until the other data that was shown is gone, and the other way round.
   */
  static RecordSet withoutConflict(Question question, RecordSet shown, RecordSet reported) {
    if (!isMixed(reported) || shown.isEmpty() || isMixed(shown) || mayMix(question)) {
      return reported;
    }
    boolean aliasShown = isAlias(shown.get(0));
    return reported.filter(record -> isAlias(record) == aliasShown);
  }

  private static boolean isMixed(RecordSet records) {
    return records.anyMatch(Aliases::isAlias) && records.anyMatch(record -> !isAlias(record));
  }

  private static boolean isAlias(DnsRecord record) {
    return record.type() == Type.CNAME;
  }
}

package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.DnsMessage;
import org.xbill.DNS.Rcode;

/** One query asked in one way, with an ID of its own. */
abstract class Attempt {
  final PendingQuery query;
  final Way way;

  /** Whether this way has already brought the query a faulty reply. */
  final boolean isRepeat;

  DnsMessage message;

  /** Whether it has failed. It still takes a good reply, as the faulty one may have been forged. */
  private boolean spent;

  Attempt(PendingQuery query, Way way, boolean isRepeat, DnsMessage message) {
    this.query = query;
    this.way = way;
    this.isRepeat = isRepeat;
    this.message = way.keepsEdns ? message : message.withEdns(null);
  }

  abstract void start();

  /** Asks once more, if that could bring a reply which has not come so far. */
  abstract void askAgain();

  abstract void close();

  final boolean isSpent() {
    return spent;
  }

  /** Returns false if it was spent already. */
  final boolean spend() {
    boolean first = !spent;
    spent = true;
    return first;
  }

  final boolean isAnsweredBy(DnsMessage reply) {
    if (!reply.isResponse() || reply.opcode() != message.opcode()) {
      return false;
    }
    boolean notRead = rejectsForm(reply) || reply.rcode() == Rcode.REFUSED;
    return reply.questions().equals(message.questions())
        || (notRead && reply.questions().isEmpty());
  }

  /** These are how a server without EDNS answers (RFC 6891 §7). */
  static boolean rejectsForm(DnsMessage reply) {
    int rcode = reply.rcode();
    return rcode == Rcode.FORMERR || rcode == Rcode.NOTIMP || rcode == Rcode.BADVERS;
  }
}

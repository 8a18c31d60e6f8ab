package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.poll.QueryQueue;
import java.util.function.Consumer;
import org.xbill.DNS.Type;

/** Finds the zone for which a server has authority over a name, by SOA queries. */
final class ZoneLocator implements Cancellable {
  private final ZoneServer server;
  private final QueryQueue queue;
  private final int dnsClass;
  private final Consumer<QueryResult> callback;
  private Cancellable query = Cancellable.NONE;
  private boolean skippedFailure;

  /** The callback gets the last result, which has no SOA if there is no such zone. */
  ZoneLocator(
      ZoneServer server, QueryQueue queue, Question question, Consumer<QueryResult> callback) {
    this.server = server;
    this.queue = queue;
    this.dnsClass = question.dnsClass();
    this.callback = callback;
    ask(question.nameInZone());
  }

  private void ask(DnsName name) {
    query = queue.ask(new Question(name, Type.SOA, dnsClass), result -> answered(name, result));
  }

  private void answered(DnsName name, QueryResult result) {
    DnsName cut = result.cut();
    DnsRecord soa = result.soa();
    // A server may fail for one name alone, such as an alias that loops.
    boolean failed = result.kind() == QueryResult.Kind.SERVER_FAILURE && !skippedFailure;
    skippedFailure |= failed;
    if (cut != null && !cut.isRoot() && name.isUnder(cut)) {
      ask(cut.parent());
    } else if ((result.isAliasInPlaceOfSoa() || failed) && !name.isRoot()) {
      ask(name.parent());
    } else if (soa != null
        && !soa.name().equals(name)
        && server.failedApexes().contains(soa.name())) {
      // An SOA record that shows only in denials gives no serial to follow.
      query = queue.ask(new Question(soa.name(), Type.SOA, dnsClass), callback);
    } else {
      callback.accept(result);
    }
  }

  @Override
  public void cancel() {
    query.cancel();
  }
}

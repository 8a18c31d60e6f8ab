package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.QueryResult;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Sends the ordinary queries that audit subscriptions, at most one for each watch. */
final class PushAudits extends RequestQueue {
  private static final int WINDOW = 64;

  private final PushSource source;

  private final Map<PushWatch, Audit> audits = new HashMap<>();

  PushAudits(PushSource source) {
    super(source.loop, WINDOW);
    this.source = source;
  }

  void ask(PushWatch watch, Priority priority) {
    audits.computeIfAbsent(watch, Audit::new).enqueueLater(priority);
  }

  void forget(PushWatch watch) {
    Audit audit = audits.remove(watch);
    if (audit != null) {
      audit.cancel();
    }
  }

  private final class Audit extends Entry implements DnsExchange.Callback<DnsMessage> {
    private final PushWatch watch;
    private Consumer<@Nullable Set<DnsRecord>> outcome = answer -> {};

    Audit(PushWatch watch) {

      this.watch = watch;
    }

    @Override
    protected Cancellable send() {

      outcome = watch.expectAnswer();
      return source.ask(DnsMessage.query(Header.RD, watch.question), this);
    }

    @Override
    public void answered(DnsMessage reply) {
      forget(watch);
      QueryResult result = QueryResult.of(sentNanos(), watch.question, reply);
      outcome.accept(result.isAnswer() ? PushedRecords.folded(result.records().list()) : null);
    }

    @Override
    public void failed(String reason) {
      forget(watch);
      outcome.accept(null);
    }
  }
}

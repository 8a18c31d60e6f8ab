package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceObserver;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Sends the ordinary queries that audit subscriptions, at most one for each watch. */
final class PushAudits {
  private static final int WINDOW = 64;

  private final BiFunction<DnsMessage, DnsExchange.Callback<DnsMessage>, Cancellable> sender;
  private final SourceObserver observer;
  private final RequestQueue queue;
  private final Map<PushWatch, Audit> audits = new HashMap<>();

  PushAudits(
      Loop loop,
      BiFunction<DnsMessage, DnsExchange.Callback<DnsMessage>, Cancellable> sender,
      SourceObserver observer) {
    this.sender = sender;
    this.observer = observer;
    queue = new RequestQueue(loop, WINDOW);
  }

  void askSoon(PushWatch watch) {
    audits.computeIfAbsent(watch, Audit::new).enqueueLater(RequestQueue.Priority.URGENT);
  }

  void askRoutinely(PushWatch watch) {
    audits.computeIfAbsent(watch, Audit::new).enqueueLater(RequestQueue.Priority.ROUTINE);
  }

  void forget(PushWatch watch) {
    Audit audit = audits.remove(watch);
    if (audit != null) {
      audit.cancel();
    }
  }

  private final class Audit extends RequestQueue.Entry implements DnsExchange.Callback<DnsMessage> {
    private final PushWatch watch;
    private Consumer<@Nullable Set<DnsRecord>> outcome = answer -> {};

    Audit(PushWatch watch) {
      queue.super();
      this.watch = watch;
    }

    @Override
    protected Cancellable send() {
      observer.count(SourceObserver.Activity.QUERY);
      outcome = watch.expectAnswer();
      Edns edns = Edns.of(Edns.SAFE_PAYLOAD, List.of());
      return sender.apply(DnsMessage.of(0, Header.RD, watch.question, edns), this);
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

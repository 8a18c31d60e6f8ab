package io.llqgateway.internal.source.poll;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceObserver;
import java.util.function.Consumer;

/** A {@link RequestQueue} of ordinary queries to one server, which all fail once it is silent. */
public final class QueryQueue extends RequestQueue {
  /** The most queries that wait for a reply at once. */
  public static final int WINDOW = 32;

  /** The rate of routine queries to a configured server. */
  public static final int CONFIGURED_PER_SECOND = 5000;

  private final DnsExchange exchange;
  private final SourceConfig config;
  private final int flags;
  private int failuresInARow;

  /** Every query carries the header {@code flags}. Without RD, only authoritative answers count. */
  public QueryQueue(
      Loop loop, DnsExchange exchange, SourceConfig config, int flags, int perSecond) {
    super(loop, WINDOW, WINDOW, perSecond);
    this.exchange = exchange;
    this.config = config;
    this.flags = flags;
  }

  /** Calls back once, and never at once. */
  public Entry ask(Question question, Consumer<QueryResult> callback) {
    Query query = new Query(question, callback);
    query.enqueue(Priority.ROUTINE);
    return query;
  }

  private final class Query extends Entry implements DnsExchange.Callback<DnsMessage> {
    private final Question question;
    private final Consumer<QueryResult> callback;

    Query(Question question, Consumer<QueryResult> callback) {

      this.question = question;
      this.callback = callback;
    }

    @Override
    protected Cancellable send() {
      config.observer().count(SourceObserver.Activity.QUERY);
      return exchange.query(config.queries(), DnsMessage.query(flags, question), this);
    }

    @Override
    public void answered(DnsMessage reply) {
      failuresInARow = 0;
      cancel();
      QueryResult result = QueryResult.of(sentNanos(), question, reply);
      callback.accept((flags & Header.RD) != 0 ? result : result.requireAuthority());
    }

    @Override
    public void failed(String reason) {
      boolean wasSent = isSent();
      if (wasSent && ++failuresInARow >= WINDOW) {
        // Otherwise each query would wait through the timeouts of all that are ahead of it.
        failuresInARow = 0;
        failWaiting(reason);
      }
      // The callbacks of those queries may have cancelled this one.
      if (isSent() == wasSent) {
        cancel();
        callback.accept(QueryResult.noReply(sentNanos(), reason));
      }
    }
  }
}

package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.SerialCancellable;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.ZoneVersion;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/** Finds which zone, and which version of it, a server has for a name. The queries are paced. */
final class SoaQueries extends RequestQueue {
  private static final int WINDOW = 16;

  SoaQueries(Loop loop, int perSecond) {
    super(loop, WINDOW, WINDOW, perSecond);
  }

  /** Calls back once, and never at once. */
  Cancellable ask(
      UpstreamServer server,
      DnsName name,
      int flags,
      Priority priority,
      Consumer<QueryResult> callback) {
    Query query = new Query(server, DnsMessage.query(flags, Question.of(name, Type.SOA)), callback);
    query.enqueue(priority);
    return query;
  }

  /** Asks as a resolver's client would, and calls back with null if no version is shown. */
  Cancellable askVersion(
      UpstreamServer server,
      DnsName name,
      Priority priority,
      Consumer<@Nullable ZoneVersion> callback) {
    SerialCancellable steps = new SerialCancellable();
    steps.now(
        ask(
            server,
            name,
            Header.RD,
            priority,
            result -> {
              DnsRecord soa = result.soa();
              if (result.isAliasInPlaceOfSoa() && !name.isRoot()) {
                steps.now(askVersion(server, name.parent(), priority, callback));
              } else {
                callback.accept(soa == null ? null : new ZoneVersion(soa.name(), Soa.serial(soa)));
              }
            }));
    return steps;
  }

  private final class Query extends Entry implements DnsExchange.Callback<DnsMessage> {
    private final UpstreamServer server;
    private final DnsMessage message;
    private final Consumer<QueryResult> callback;

    Query(UpstreamServer server, DnsMessage message, Consumer<QueryResult> callback) {
      this.server = server;
      this.message = message;
      this.callback = callback;
    }

    @Override
    protected Cancellable send() {
      return server.ask(message, this);
    }

    @Override
    public void answered(DnsMessage reply) {
      cancel();
      callback.accept(QueryResult.of(sentNanos(), message.questions().get(0), reply));
    }

    @Override
    public void failed(String reason) {
      cancel();
      callback.accept(QueryResult.noReply(sentNanos(), reason));
    }
  }
}

package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.exchange.RunningRequest;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.SerialCancellable;
import io.llqgateway.internal.source.QueryResult;
import java.time.Duration;
import java.util.function.Consumer;
import org.xbill.DNS.Type;

/**
 * Waits longer for a Discovery Proxy, which takes 6 s to deny a name (RFC 8766 §5.6). A server that
 * is slow is asked for the name's SOA record. A proxy gives that at once, with serial 0 (§6.1,
 * §6.3), so a server that is silent fails as soon as ever.
 */
record ProxyAwareExchange(Loop loop, DnsClient client) implements DnsExchange {
  private static final Duration SLOW_AFTER = Duration.ofMillis(2500);
  private static final Duration EXTRA_WAIT = Duration.ofSeconds(3);

  @Override
  public Cancellable query(DnsServer server, DnsMessage query, Callback<DnsMessage> callback) {
    Question question = query.questions().get(0);
    if (question.type() == Type.SOA) {
      return client.query(server, query, callback);
    }
    SerialCancellable check = new SerialCancellable();
    RunningRequest request =
        client.query(
            server,
            query,
            Callbacks.of(
                reply -> {
                  check.cancel();
                  callback.answered(reply);
                },
                reason -> {
                  check.cancel();
                  callback.failed(reason);
                }));
    check.now(
        loop.schedule(
            SLOW_AFTER, () -> check.now(extendAtProxy(server, question.name(), request))));
    return () -> {
      check.cancel();
      request.cancel();
    };
  }

  private Cancellable extendAtProxy(DnsServer server, DnsName name, RunningRequest request) {
    Question question = Question.of(name, Type.SOA);
    Consumer<DnsMessage> answered =
        reply -> {
          DnsRecord soa = QueryResult.of(0, question, reply).soa();
          if (soa != null && Soa.serial(soa) == 0) {
            request.extend(EXTRA_WAIT);
          }
        };
    return client.query(
        server, DnsMessage.query(Header.RD, question), Callbacks.of(answered, reason -> {}));
  }
}

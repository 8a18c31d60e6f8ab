package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.function.Consumer;

/**
 * Gives up early on a server that has never answered an ordinary query. Such queries come before
 * each step of an LLQ's setup, so a server that speaks only LLQ would keep the user waiting. The
 * query itself goes on, and after a late answer the server gets the full timeout.
 */
final class EarlyTimeoutExchange implements DnsExchange {
  private static final Duration FIRST_REPLY_TIMEOUT = Duration.ofMillis(800);

  private final Loop loop;
  private final DnsExchange exchange;
  private boolean hasAnswered;

  EarlyTimeoutExchange(Loop loop, DnsExchange exchange) {
    this.loop = loop;
    this.exchange = exchange;
  }

  @Override
  public Cancellable query(DnsServer server, DnsMessage query, Callback<DnsMessage> callback) {
    if (hasAnswered) {
      return exchange.query(server, query, callback);
    }
    Alarm deadline = new Alarm(loop, () -> callback.failed("no reply"));
    deadline.setIn(FIRST_REPLY_TIMEOUT);
    Consumer<DnsMessage> answered =
        reply -> {
          hasAnswered = true;
          ifInTime(deadline, () -> callback.answered(reply));
        };
    Consumer<String> failed = reason -> ifInTime(deadline, () -> callback.failed(reason));
    exchange.query(server, query, Callbacks.of(answered, failed));
    return deadline::cancel;
  }

  private static void ifInTime(Alarm deadline, Runnable report) {
    if (deadline.isSet()) {
      deadline.cancel();
      report.run();
    }
  }
}

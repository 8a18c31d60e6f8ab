package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;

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
    FirstQuery first = new FirstQuery(callback);
    exchange.query(server, query, first);
    return first.deadline::cancel;
  }

  private final class FirstQuery implements Callback<DnsMessage> {
    private final Callback<DnsMessage> callback;
    private final Alarm deadline;

    FirstQuery(Callback<DnsMessage> callback) {
      this.callback = callback;
      deadline = new Alarm(loop, () -> callback.failed("no reply"));
      deadline.setIn(FIRST_REPLY_TIMEOUT);
    }

    @Override
    public void answered(DnsMessage reply) {
      hasAnswered = true;
      end(() -> callback.answered(reply));
    }

    @Override
    public void failed(String reason) {
      end(() -> callback.failed(reason));
    }

    private void end(Runnable report) {
      if (deadline.isSet()) {
        deadline.cancel();
        report.run();
      }
    }
  }
}

package io.llqgateway.client;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.wire.DnsMessage;
import java.time.Duration;

/**
 * Gives up early on a server that has never answered an ordinary query. Such queries come before
 * each step of an LLQ's setup, so a server that speaks only LLQ would keep the user waiting. The
 * query itself goes on, and a late answer earns the server full patience.
 */
final class ImpatientExchange implements DnsExchange {
  private static final Duration PATIENCE = Duration.ofMillis(800);

  private final Loop loop;
  private final DnsExchange exchange;
  private boolean hasAnswered;

  ImpatientExchange(Loop loop, DnsExchange exchange) {
    this.loop = loop;
    this.exchange = exchange;
  }

  @Override
  public Cancellable query(DnsServer server, DnsMessage query, Callback<DnsMessage> callback) {
    if (hasAnswered) {
      return exchange.query(server, query, callback);
    }
    Trial trial = new Trial(callback);
    exchange.query(server, query, trial);
    return trial.deadline::cancel;
  }

  @Override
  public Cancellable relay(
      DnsServer server, byte[] request, boolean overStream, Callback<byte[]> callback) {
    return exchange.relay(server, request, overStream, callback);
  }

  @Override
  public void close() {
    exchange.close();
  }

  private final class Trial implements Callback<DnsMessage> {
    private final Callback<DnsMessage> callback;
    private final Alarm deadline;

    Trial(Callback<DnsMessage> callback) {
      this.callback = callback;
      deadline = new Alarm(loop, () -> callback.failed("no reply"));
      deadline.setIn(PATIENCE);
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

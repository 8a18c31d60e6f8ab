package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;

/** The ordinary queries that share a session's connection and its IDs (RFC 8490 §5.4.6). */
final class SessionQueries {
  private static final Duration TIMEOUT = Duration.ofSeconds(10);

  private record Pending(
      List<Question> questions, DnsExchange.Callback<DnsMessage> callback, Cancellable timer) {}

  private final Loop loop;
  private final MessageIds ids;
  private final Consumer<byte[]> sender;
  private final Map<Integer, Pending> pending = new HashMap<>();

  SessionQueries(Loop loop, MessageIds ids, Consumer<byte[]> sender) {
    this.loop = loop;
    this.ids = ids;
    this.sender = sender;
  }

  Cancellable ask(DnsMessage query, DnsExchange.Callback<DnsMessage> callback) {
    int id = ids.take();
    Cancellable timer =
        loop.schedule(
            TIMEOUT,
            () -> {
              forget(id);
              callback.failed("no answer");
            });
    Pending asked = new Pending(query.questions(), callback, timer);
    pending.put(id, asked);
    sender.accept(query.withId(id).toBytes());
    return () -> {
      if (asked.equals(pending.get(id))) {
        forget(id);
      }
    };
  }

  /** Returns false if nobody was waiting for this message. */
  boolean received(DnsMessage reply) {
    Pending asked = pending.get(reply.id());
    if (asked == null || !reply.isResponse()) {
      return false;
    }
    forget(reply.id());
    if (reply.questions().equals(asked.questions())) {
      asked.callback().answered(reply);
    } else {
      asked.callback().failed("the answer is for another question");
    }
    return true;
  }

  private void forget(int id) {
    Objects.requireNonNull(pending.remove(id)).timer().cancel();
    ids.free(id);
  }
}

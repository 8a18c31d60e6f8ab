package io.llqgateway.internal.source.poll;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends ordinary queries to one server in order, a few at a time and no faster than a set rate. Its
 * users keep it bounded by holding one ticket for each question.
 */
public final class QueryQueue {
  /** The most queries that wait for a reply at once. */
  public static final int WINDOW = 32;

  /** A rate for queries that someone is waiting for: only the window holds them back. */
  public static final int UNPACED = Integer.MAX_VALUE;

  /** The rate of routine queries to a server that the operator named. */
  public static final int OWN_PER_SECOND = 5000;

  private static final int TICKS_PER_SECOND = 100;
  private static final long TICK_NANOS = TimeUnit.SECONDS.toNanos(1) / TICKS_PER_SECOND;
  private static final Edns EDNS = Edns.of(Edns.SAFE_PAYLOAD, List.of());

  private final Loop loop;
  private final DnsExchange exchange;
  private final SourceConfig config;
  private final int flags;
  private final int perTick;
  private final Alarm nextTick;
  private final Set<Ticket> waiting = new LinkedHashSet<>();
  private long tickStartNanos;
  private int sentThisTick;
  private int inFlight;
  private int failuresInARow;

  /** Every query carries the header {@code flags}. */
  public QueryQueue(
      Loop loop, DnsExchange exchange, SourceConfig config, int flags, int perSecond) {
    this.loop = loop;
    this.exchange = exchange;
    this.config = config;
    this.flags = flags;
    this.perTick = Math.max(1, perSecond / TICKS_PER_SECOND);
    this.nextTick = new Alarm(loop, this::send);
    this.tickStartNanos = loop.nowNanos();
  }

  /** Calls back once, and never at once. */
  public Ticket ask(Question question, Consumer<QueryResult> callback) {
    Ticket ticket = new Ticket(question, callback);
    waiting.add(ticket);
    send();
    return ticket;
  }

  private void send() {
    long now = loop.nowNanos();
    if (now - tickStartNanos >= TICK_NANOS) {
      tickStartNanos = now;
      sentThisTick = 0;
    }
    while (inFlight < WINDOW && !waiting.isEmpty()) {
      if (sentThisTick >= perTick) {
        nextTick.setWithin(tickStartNanos + TICK_NANOS - now);
        return;
      }
      Ticket ticket = waiting.iterator().next();
      waiting.remove(ticket);
      sentThisTick++;
      inFlight++;
      config.observer().count(SourceObserver.Activity.QUERY);
      ticket.request =
          exchange.query(config.queries(), DnsMessage.of(0, flags, ticket.question, EDNS), ticket);
    }
  }

  /** One query, waiting or sent. */
  public final class Ticket implements Cancellable, DnsExchange.Callback<DnsMessage> {
    private final Question question;
    private final Consumer<QueryResult> callback;
    private @Nullable Cancellable request;

    private Ticket(Question question, Consumer<QueryResult> callback) {
      this.question = question;
      this.callback = callback;
    }

    boolean isSent() {
      return request != null;
    }

    boolean isIn(QueryQueue queue) {
      return queue == QueryQueue.this;
    }

    @Override
    public void cancel() {
      waiting.remove(this);
      if (request != null) {
        request.cancel();
        request = null;
        inFlight--;
        // Later, so that closing many watches does not send the queries of those closed next.
        nextTick.setWithin(0);
      }
    }

    @Override
    public void answered(DnsMessage reply) {
      failuresInARow = 0;
      finish(QueryResult.of(question, reply, (flags & Header.RD) != 0));
    }

    @Override
    public void failed(String reason) {
      QueryResult failure = QueryResult.failure(SourceOutage.Kind.UNREACHABLE, reason);
      if (++failuresInARow >= WINDOW) {
        // The server is gone. Nobody should wait through the timeouts of all who are ahead.
        failuresInARow = 0;
        for (Ticket other : List.copyOf(waiting)) {
          if (waiting.remove(other)) {
            other.callback.accept(failure);
          }
        }
      }
      finish(failure);
    }

    private void finish(QueryResult reading) {
      if (request != null) {
        request = null;
        inFlight--;
        callback.accept(reading);
        send();
      }
    }
  }
}

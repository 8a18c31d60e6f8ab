package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.io.Cancellable;
import org.jspecify.annotations.Nullable;

/** A query over TCP or TLS, on the server's shared connection or on one that is used only once. */
final class StreamAttempt extends Attempt {
  /** A server that closes after this many answers still serves a pipeline well. */
  private static final int MANY_ANSWERS = 16;

  private final StreamPool pool;
  private final ServerWays ways;
  private @Nullable PooledStream stream;
  private RequestQueue.@Nullable Entry singleUse;
  private boolean askedAgain;

  /** Whether it has left a connection that failed with several queries on it. */
  private boolean leftPipeline;

  private boolean retriedFreshStream;

  /** Whether it was sent while another query on its connection was unanswered. */
  boolean isPipelined;

  StreamAttempt(
      PendingQuery query,
      Way way,
      boolean isRepeat,
      DnsMessage message,
      StreamPool pool,
      ServerWays ways) {
    super(query, way, isRepeat, message);
    this.pool = pool;
    this.ways = ways;
  }

  @Override
  void start() {
    if (ways.pipelines()) {
      sendOn(pool.streamTo(query.server));
    } else {
      sendAlone();
    }
  }

  private void sendOn(PooledStream chosen) {
    stream = chosen;
    message = message.withId(chosen.unusedId());
    chosen.send(this);
  }

  private void sendAlone() {
    RequestQueue queue = ways.singleUseStreams();
    singleUse =
        queue.new Entry() {
          @Override
          protected Cancellable send() {
            PooledStream own = new PooledStream(query.network, query.server, retired -> {});
            sendOn(own);
            own.retire();
            return Cancellable.NONE;
          }

          @Override
          public void failed(String reason) {
            query.unreachable(StreamAttempt.this, reason);
          }
        };
    singleUse.enqueue(RequestQueue.Priority.ROUTINE);
  }

  /**
   * A connection that has carried other queries may be dead, or its server may drop pipelined ones.
   * The server may also just be slow, so the query stays on it and is sent on a new one as well.
   */
  @Override
  void askAgain() {
    if (stream != null && !askedAgain && stream.wasShared()) {
      askedAgain = true;
      StreamAttempt twin = query.add(new StreamAttempt(query, way, isRepeat, message, pool, ways));
      twin.leftPipeline = isPipelined && !stream.hasAnsweredPipelined();
      twin.sendAlone();
    }
  }

  /**
   * Only a connection may carry edns-tcp-keepalive, and a query's is empty (RFC 7828 §3.2.1). A
   * repeat adds no option, in case that was what the server rejected.
   */
  byte[] bytes() {
    Edns edns = message.edns();
    if (edns == null || isRepeat) {
      return message.toBytes();
    }
    DnsMessage asking =
        message.withEdns(edns.plus(new EdnsOption(EdnsOption.TCP_KEEPALIVE, new byte[0])));
    return query.server.tls() == null
        ? asking.toBytes()
        : Padding.encode(asking, Padding.QUERY_BLOCK);
  }

  void replied(DnsMessage reply) {
    if (leftPipeline) {
      ways.stopPipelining();
    }
    if (reply.has(Header.TC)) {
      malformed("the reply is truncated even over TCP");
    } else {
      close();
      query.replied(this, reply);
    }
  }

  void malformed(String reason) {
    close();
    query.malformed(this, reason);
  }

  /**
   * A server may close a connection at any time, and unanswered queries are then sent again (RFC
   * 7766 §6.2.4).
   */
  void streamLost(PooledStream lost, String reason) {
    stream = null;
    close();
    if (lost.wasOpened() && lost.answers() == 0 && !retriedFreshStream) {
      retriedFreshStream = true;
      start();
    } else if (lost.wasPipelined() && lost.answers() < MANY_ANSWERS) {
      leftPipeline = true;
      sendAlone();
    } else if (lost.answers() > 0) {
      start();
    } else if (lost.wasOpened()) {
      query.dropped(this, reason);
    } else {
      query.unreachable(this, reason);
    }
  }

  /** Keeps later queries off a connection that has left this one unanswered. */
  void retireStream() {
    if (stream != null) {
      stream.retire();
    }
  }

  @Override
  void close() {
    if (stream != null) {
      stream.forget(this);
      stream = null;
    }
    if (singleUse != null) {
      singleUse.cancel();
      singleUse = null;
    }
  }
}

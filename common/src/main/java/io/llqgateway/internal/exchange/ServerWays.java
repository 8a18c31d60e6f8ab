package io.llqgateway.internal.exchange;

import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.EnumMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What recent queries have shown about how one server must be asked. */
final class ServerWays {
  /** How often one query tries the usual way again, while the others use the remembered one. */
  static final Duration RETRY_USUAL_WAY = Duration.ofSeconds(30);

  static final Duration NO_PIPELINING = Duration.ofMinutes(1);
  static final int MAX_SINGLE_USE_STREAMS = 6;

  private final Loop loop;
  private final Cooldown retryUsualWay;
  private final Cooldown noPipelining;
  private final Map<Way, Long> answeredNanos = new EnumMap<>(Way.class);
  private @Nullable Way remembered;
  private @Nullable RequestQueue singleUseStreams;

  ServerWays(Loop loop) {
    this.loop = loop;
    retryUsualWay = new Cooldown(loop, RETRY_USUAL_WAY);
    noPipelining = new Cooldown(loop, NO_PIPELINING);
  }

  /** The way for a new query to begin with, or null for the usual one. */
  @Nullable Way takeFirstWay() {
    return remembered == null || retryUsualWay.tryStart() ? null : remembered;
  }

  boolean lacksEdns() {
    return remembered != null && !remembered.keepsEdns;
  }

  /** A reply in a better way than the remembered one shows that the fault is over. */
  void answered(Way way) {
    answeredNanos.put(way, loop.nowNanos());
    if (remembered != null && way.compareTo(remembered) < 0) {
      remembered = null;
    }
  }

  boolean hasAnsweredSince(Way way, long nanos) {
    return answeredNanos.getOrDefault(way, nanos) - nanos > 0;
  }

  /** The better ways have failed a query that this way has answered. */
  void remember(Way way) {
    if (way != remembered) {
      remembered = way;
      retryUsualWay.start();
    }
  }

  boolean pipelines() {
    return noPipelining.isOver();
  }

  void stopPipelining() {
    noPipelining.start();
  }

  /** Limits the connections that carry one query each. */
  RequestQueue singleUseStreams() {
    if (singleUseStreams == null) {
      singleUseStreams = new RequestQueue(loop, MAX_SINGLE_USE_STREAMS);
    }
    return singleUseStreams;
  }
}

package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.poll.QueryQueue;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.function.BiFunction;

/**
 * What all the zones at one server share. Each kind of query has its own queue, so that none can
 * starve another.
 *
 * @param serials for the checks of zones
 * @param changes for questions that are known to have changed
 * @param opened for questions that have just been opened
 * @param routine for everything else, paced
 * @param promptPolls like {@code changes}, with RD, for questions that have no zone
 * @param polls like {@code routine}, with RD
 * @param failedApexes the zones whose last check showed no serial
 * @param lagging runs after the server has given a reply that is provably older than an earlier one
 */
record ZoneServer(
    Network network,
    SourceConfig config,
    QueryQueue serials,
    QueryQueue changes,
    QueryQueue opened,
    QueryQueue routine,
    QueryQueue promptPolls,
    QueryQueue polls,
    ExpiringMap<DnsName, Boolean> failedApexes,
    Cooldown lagging) {
  private static final int MAX_FAILED_APEXES = 16_384;
  private static final Duration FAILURE_KEPT_FOR = Duration.ofHours(1);
  private static final Duration LAG_KEPT_FOR = Duration.ofDays(1);
  private static final Duration LONGEST_RETRY = Duration.ofSeconds(5);

  static ZoneServer of(Network network, DnsExchange exchange, SourceConfig config) {
    BiFunction<Integer, Integer, QueryQueue> queue =
        (flags, perSecond) -> new QueryQueue(network.loop(), exchange, config, flags, perSecond);
    return new ZoneServer(
        network,
        config,
        queue.apply(0, RequestQueue.UNPACED),
        queue.apply(0, RequestQueue.UNPACED),
        queue.apply(0, RequestQueue.UNPACED),
        queue.apply(0, QueryQueue.CONFIGURED_PER_SECOND),
        queue.apply(Header.RD, RequestQueue.UNPACED),
        queue.apply(Header.RD, QueryQueue.CONFIGURED_PER_SECOND),
        new ExpiringMap<>(network.loop(), MAX_FAILED_APEXES, FAILURE_KEPT_FOR),
        new Cooldown(network.loop(), LAG_KEPT_FOR));
  }

  Loop loop() {
    return network.loop();
  }

  /** Whether a cache or a replica is known to be behind the server's address. */
  boolean isKnownToLag() {
    return !lagging.isOver();
  }

  /** The wait after a failure, which stays short however long the check interval is. */
  Duration retryDelay() {
    return Collections.min(List.of(config.checkInterval(), LONGEST_RETRY));
  }
}

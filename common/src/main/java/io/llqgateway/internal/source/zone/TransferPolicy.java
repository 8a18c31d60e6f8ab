package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.IpEndpoint;
import java.time.Duration;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Decides when to ask one server for a transfer of one zone.
 *
 * <p>A new serial is the usual reason. But a cache in front of the server may repeat an old SOA
 * record for its whole TTL, while NOTIFY and transfers pass it. So a transfer is also tried after a
 * NOTIFY that no new serial explains, and at each check until the SOA query has caught up.
 */
final class TransferPolicy {
  private static final Logger LOG = LoggerFactory.getLogger(TransferPolicy.class);
  private static final Duration PAUSE = Duration.ofMinutes(1);
  private static final int FAILURES_BEFORE_PAUSE = 2;

  /** An SOA query that lags a transfer for less than this may only have come before the change. */
  private static final Duration BRIEF_LAG = Duration.ofSeconds(10);

  private final ZoneServer server;
  private final DnsName apex;
  private final Cooldown pause;

  /** Limits the work that repeated NOTIFY messages without a change can cause. */
  private final Cooldown notifyGap;

  private final Cooldown briefLag;
  private int failures;
  private boolean notifyUnexplained;
  private boolean aheadOfSoa;

  TransferPolicy(ZoneServer server, DnsName apex) {
    this.server = server;
    this.apex = apex;
    pause = new Cooldown(server.loop(), PAUSE);
    briefLag = new Cooldown(server.loop(), BRIEF_LAG);
    notifyGap = new Cooldown(server.loop(), server.config().checkInterval());
  }

  boolean isPaused() {
    return failures >= FAILURES_BEFORE_PAUSE && !pause.isOver();
  }

  boolean hasLatelyFailed() {
    return failures > 0 && !pause.isOver();
  }

  /** Notes the serial that an SOA query has shown, and returns whether it may hide a newer one. */
  boolean mayBeCached(int held, int shown, boolean afterNotify) {
    aheadOfSoa &= Soa.isAfter(held, shown);
    notifyUnexplained = shown == held && (notifyUnexplained || afterNotify);
    if (notifyUnexplained && notifyGap.isOver()) {
      notifyUnexplained = false;
      return true;
    }
    return aheadOfSoa;
  }

  /** Whether a transfer has led to a serial that the SOA query did not show. */
  void foundHiddenSerial(boolean found) {
    if (!found) {
      notifyGap.start();
    } else if (!aheadOfSoa) {
      aheadOfSoa = true;
      briefLag.start();
    }
  }

  boolean isSoaCached() {
    return aheadOfSoa && briefLag.isOver();
  }

  /** A transfer has listed changes. */
  void succeeded() {
    failures = 0;
  }

  void failed(String reason) {
    pause.start();
    if (++failures == FAILURES_BEFORE_PAUSE) {
      LOG.warn(
          "No IXFR of {} from {} ({}), so each change asks all its live questions again",
          apex,
          IpEndpoint.of(server.config().address()),
          reason);
    }
  }
}

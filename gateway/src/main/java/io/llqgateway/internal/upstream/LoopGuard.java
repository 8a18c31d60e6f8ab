package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.failover.LoopProbes;
import java.time.Duration;
import java.util.stream.Stream;

/** Whether a configured server is this gateway, or leads back to it by either of its addresses. */
final class LoopGuard {
  private static final Duration RECHECK = Duration.ofSeconds(30);

  final LoopProbes.Check subscriptions;
  final LoopProbes.Check queries;
  final boolean self;
  private final Loop loop;
  private final Runnable changed;
  private final Alarm recheck;

  LoopGuard(
      RouterContext context, DnsName zone, DnsServer direct, DnsServer dns, Runnable changed) {
    this.loop = context.loop;
    this.changed = changed;
    this.self =
        Stream.of(direct, dns)
            .anyMatch(each -> context.isSelf(IpEndpoint.of(each.address()), each.tls() != null));
    this.subscriptions = context.probes.check(direct, zone, this::decided);
    this.queries =
        dns.equals(direct) ? subscriptions : context.probes.check(dns, zone, this::decided);
    this.recheck = new Alarm(loop, this::probeAgain);
  }

  boolean isLooping() {
    return self || subscriptions.isLooping() || queries.isLooping();
  }

  String cause() {
    return self ? "it is this gateway itself" : "it leads back to this gateway";
  }

  void stop() {
    recheck.cancel();
    subscriptions.end();
    queries.end();
  }

  private void decided() {
    if (isLooping()) {
      recheck.setIn(RECHECK);
    } else {
      recheck.cancel();
    }
    changed.run();
  }

  private void probeAgain() {
    (subscriptions.isLooping() ? subscriptions : queries).probe();
    recheck.setIn(Backoff.jitter(loop, RECHECK.toNanos()));
  }
}

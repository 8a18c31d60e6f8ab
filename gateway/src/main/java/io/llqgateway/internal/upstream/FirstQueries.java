package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Holds a route's first queries until its zone is followed, or for a short wait. Their senders
 * limit how many there are.
 */
final class FirstQueries {
  private static final Duration LONGEST_WAIT = Duration.ofMillis(250);

  private record Hold(Set<Waiting> waiting, Cancellable timer) {}

  private static final class Waiting {
    final Supplier<Cancellable> send;
    Cancellable sent = Cancellable.NONE;

    Waiting(Supplier<Cancellable> send) {
      this.send = send;
    }
  }

  private final Loop loop;
  private final Map<DnsName, Hold> holds = new HashMap<>();

  FirstQueries(Loop loop) {
    this.loop = loop;
  }

  boolean isHolding(DnsName route) {
    return holds.containsKey(route);
  }

  void hold(DnsName route) {
    holds.put(
        route, new Hold(new LinkedHashSet<>(), loop.schedule(LONGEST_WAIT, () -> release(route))));
  }

  /** Runs {@code send} now, or when the route is released. */
  Cancellable send(DnsName route, Supplier<Cancellable> send) {
    Hold hold = holds.get(route);
    if (hold == null) {
      return send.get();
    }
    Waiting query = new Waiting(send);
    hold.waiting.add(query);
    return () -> {
      hold.waiting.remove(query);
      query.sent.cancel();
    };
  }

  void release(DnsName route) {
    Hold hold = holds.remove(route);
    if (hold != null) {
      hold.timer.cancel();
      List.copyOf(hold.waiting).forEach(query -> query.sent = query.send.get());
    }
  }
}

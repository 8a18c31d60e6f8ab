package io.llqgateway.internal.upstream;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;

/** Holds requests back while their group has no server only because no lookup has ended yet. */
final class AwaitingAddressQueue {
  private static final Duration LOOKUP_WAIT = Duration.ofSeconds(4);

  private final Loop loop;

  /** Those who ask limit how many requests they have under way. */
  private final Set<Held> held = new LinkedHashSet<>();

  AwaitingAddressQueue(Loop loop) {
    this.loop = loop;
  }

  /** The group is asked for anew each time, because a reload may replace it. */
  Cancellable after(Supplier<ZoneUpstreams> group, Function<ZoneUpstreams, Cancellable> send) {
    ZoneUpstreams now = group.get();
    if (!now.awaitsFirstLookup()) {
      return send.apply(now);
    }
    Held request = new Held(group, send);
    held.add(request);
    return request;
  }

  /** Sends the requests that need wait no longer. */
  void releaseReady() {
    List.copyOf(held).stream()
        .filter(each -> !each.group.get().awaitsFirstLookup())
        .forEach(Held::release);
  }

  private final class Held implements Cancellable {
    private final Supplier<ZoneUpstreams> group;
    private final Function<ZoneUpstreams, Cancellable> send;
    private Cancellable step = loop.schedule(LOOKUP_WAIT, this::release);

    Held(Supplier<ZoneUpstreams> group, Function<ZoneUpstreams, Cancellable> send) {
      this.group = group;
      this.send = send;
    }

    void release() {
      cancel();
      step = send.apply(group.get());
    }

    @Override
    public void cancel() {
      held.remove(this);
      step.cancel();
    }
  }
}

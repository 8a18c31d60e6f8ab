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
final class FirstLookups {
  private static final Duration PATIENCE = Duration.ofSeconds(4);

  private final Loop loop;

  /** Those who ask limit how many requests they have under way. */
  private final Set<Held> held = new LinkedHashSet<>();

  FirstLookups(Loop loop) {
    this.loop = loop;
  }

  /** The group is asked for anew each time, because a reload may replace it. */
  Cancellable after(Supplier<Group> group, Function<Group, Cancellable> send) {
    Group now = group.get();
    if (!now.awaitsFirstLookup()) {
      return send.apply(now);
    }
    Held request = new Held(group, send);
    held.add(request);
    return request;
  }

  /** Sends the requests that need wait no longer. */
  void review() {
    List.copyOf(held).stream()
        .filter(each -> !each.group.get().awaitsFirstLookup())
        .forEach(Held::release);
  }

  private final class Held implements Cancellable {
    private final Supplier<Group> group;
    private final Function<Group, Cancellable> send;
    private Cancellable step = loop.schedule(PATIENCE, this::release);

    Held(Supplier<Group> group, Function<Group, Cancellable> send) {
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

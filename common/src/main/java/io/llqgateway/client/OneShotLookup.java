package io.llqgateway.client;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;

/** Follows something until its first result without an outage, or until a time limit. */
final class OneShotLookup<T> implements Cancellable {
  private final CompletableFuture<T> result;
  private final Alarm deadline;
  private final Cancellable following;
  private SourceOutage lastOutage;

  /** {@code follow} must not report before it returns. */
  OneShotLookup(
      Loop loop,
      Duration limit,
      Function<Consumer<Snapshot<T>>, Cancellable> follow,
      CompletableFuture<T> result) {
    this.result = result;
    lastOutage =
        new SourceOutage(
            SourceOutage.Kind.UNREACHABLE, "no answer within " + limit.toMillis() + " ms");
    deadline = new Alarm(loop, this::fail);
    deadline.setIn(limit);
    following = follow.apply(this::accept);
  }

  @Override
  public void cancel() {
    deadline.cancel();
    following.cancel();
  }

  private void accept(Snapshot<T> now) {
    T value = now.value();
    SourceOutage outage = now.outage();
    if (outage != null) {
      lastOutage = outage;
      if (!mayPass(outage)) {
        fail();
      }
    } else if (value != null) {
      cancel();
      result.complete(value);
    }
  }

  private static boolean mayPass(SourceOutage outage) {
    return switch (outage.kind()) {
      case UNREACHABLE, FULL, BEHIND -> true;
      default -> false;
    };
  }

  private void fail() {
    cancel();
    result.completeExceptionally(new LookupException(new Outage(lastOutage)));
  }
}

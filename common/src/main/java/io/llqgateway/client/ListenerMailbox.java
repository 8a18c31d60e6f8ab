package io.llqgateway.client;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.LatestValueMailbox;
import io.llqgateway.internal.source.SourceOutage;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Calls one listener with the difference between its last update and the present, so that a slow
 * listener holds one set of answers and no backlog.
 */
final class ListenerMailbox<T> {
  private static final Logger LOG = LoggerFactory.getLogger(ListenerMailbox.class);

  private interface Updated<T> {
    void call(T before, T now, Update.Via via, @Nullable Outage outage);
  }

  private final T empty;
  private final Updated<T> updated;
  private final Consumer<Outage> lost;
  private final BooleanSupplier isClosed;
  private final LatestValueMailbox<Snapshot<T>> mailbox;
  private Snapshot<T> delivered = Snapshot.unknown();

  private ListenerMailbox(
      T empty,
      Updated<T> updated,
      Consumer<Outage> lost,
      Executor threads,
      BooleanSupplier isClosed) {
    this.empty = empty;
    this.updated = updated;
    this.lost = lost;
    this.isClosed = isClosed;
    mailbox = new LatestValueMailbox<>(threads, this::deliver);
  }

  /** Its values hold one set of records for each name of an alias chain. */
  static ListenerMailbox<List<RecordSet>> ofRecords(
      Listener listener, Executor threads, BooleanSupplier isClosed) {
    return new ListenerMailbox<>(
        List.of(),
        (before, now, via, outage) -> listener.updated(new Update(before, now, via, outage)),
        listener::lost,
        threads,
        isClosed);
  }

  static ListenerMailbox<ServiceSet> ofServices(
      ServiceListener listener, Executor threads, BooleanSupplier isClosed) {
    return new ListenerMailbox<>(
        ServiceSet.EMPTY,
        (before, now, via, outage) -> listener.updated(new ServiceUpdate(before, now, via, outage)),
        listener::lost,
        threads,
        isClosed);
  }

  void post(Snapshot<T> state) {
    mailbox.post(state);
  }

  private void deliver(Snapshot<T> now) {
    Snapshot<T> before = delivered;
    delivered = now;
    T value = now.value();
    SourceOutage cause = now.outage();
    Outage outage = cause == null ? null : new Outage(cause);
    boolean recovered = before.outage() != null && cause == null;
    boolean differs =
        value != null && (recovered || now.via() != before.via() || !value.equals(before.value()));
    if (value != null && differs) {
      T known = Objects.requireNonNullElse(before.value(), empty);
      call(() -> updated.call(known, value, now.via(), outage));
    }
    if (outage != null && (differs || !Objects.equals(cause, before.outage()))) {
      call(() -> lost.accept(outage));
    }
  }

  private void call(Runnable callback) {
    try {
      if (!isClosed.getAsBoolean()) {
        callback.run();
      }
    } catch (RuntimeException e) {
      LOG.error("A listener failed", e);
    }
  }
}

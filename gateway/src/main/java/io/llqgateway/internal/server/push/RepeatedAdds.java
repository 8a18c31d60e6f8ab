package io.llqgateway.internal.server.push;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.MemoryBudget;
import io.llqgateway.internal.server.connection.Connection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * Adds a session's records again before their TTLs end. Apple's older client ages a record that it
 * had cached before it subscribed, although RFC 8765 §6.3.1 forbids that.
 */
final class RepeatedAdds {
  /** The least TTL that such a client is sent, which bounds the rate of repeats. */
  static final int MIN_TTL = 60;

  /** The client treats any longer TTL as this one. */
  private static final int MAX_TTL = 3600;

  /** Repeats that are due within this time go together, so that a session wakes seldom. */
  private static final long BATCH_NANOS = TimeUnit.SECONDS.toNanos(5);

  /** The memory of one subscription's deadline. */
  private static final int ENTRY_BYTES = 72;

  private final Loop loop;
  private final MemoryBudget budget;
  private final Connection connection;
  private final Consumer<PushSubscription> repeat;
  private final Alarm alarm;
  private final Map<PushSubscription, Long> dueNanos = new LinkedHashMap<>(2);
  private boolean blocked;

  RepeatedAdds(
      Loop loop, MemoryBudget budget, Connection connection, Consumer<PushSubscription> repeat) {
    this.loop = loop;
    this.budget = budget;
    this.connection = connection;
    this.repeat = repeat;
    alarm = new Alarm(loop, this::repeatDue);
  }

  /** Half of the shortest TTL, as the client counts it. */
  static long periodNanos(RecordSet records) {
    int ttl = records.list().stream().mapToInt(DnsRecord::ttl).min().orElse(MAX_TTL);
    return TimeUnit.SECONDS.toNanos(Math.max(MIN_TTL, Math.min(MAX_TTL, ttl))) / 2;
  }

  /** The subscription's cursor has moved to the current set. */
  void published(PushSubscription subscription) {
    long period = subscription.subscribers.repeatPeriodNanos();
    if (!dueNanos.containsKey(subscription)) {
      budget.add(ENTRY_BYTES);
    }
    dueNanos.merge(
        subscription, loop.nowNanos() + period, (old, next) -> next - old < 0 ? next : old);
    alarm.setWithin(period);
  }

  void remove(PushSubscription subscription) {
    if (dueNanos.remove(subscription) != null) {
      budget.add(-ENTRY_BYTES);
    }
  }

  /** The connection is writable again. */
  void resume() {
    if (blocked) {
      repeatDue();
    }
  }

  void stop() {
    alarm.cancel();
    budget.add((long) -ENTRY_BYTES * dueNanos.size());
    dueNanos.clear();
  }

  private void repeatDue() {
    long now = loop.nowNanos();
    List<PushSubscription> due =
        dueNanos.entrySet().stream()
            .filter(entry -> entry.getValue() - now <= BATCH_NANOS)
            .map(Map.Entry::getKey)
            .toList();
    for (PushSubscription subscription : due) {
      blocked = !connection.isWritable();
      if (blocked) {
        return;
      }
      // It goes to the end of the order, so that a slow client's other subscriptions get their
      // turn.
      remove(subscription);
      repeat.accept(subscription);
      published(subscription);
    }
    dueNanos.values().stream().mapToLong(at -> at - now).min().ifPresent(alarm::setIn);
  }
}

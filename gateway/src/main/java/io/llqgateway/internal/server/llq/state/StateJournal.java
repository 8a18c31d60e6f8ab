package io.llqgateway.internal.server.llq.state;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.server.llq.LlqIds;
import io.llqgateway.internal.server.llq.LlqJournal;
import io.llqgateway.internal.server.llq.StoredLlq;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Collects changes from the serving loops, and writes them on a loop of its own that may block.
 *
 * <p>A queued change is replaced by a later one to the same key. Published records are written at
 * once, because events wait for them; LLQs follow within {@link #LLQ_DELAY}. While the store fails,
 * nothing waits for it, and the changes are kept for the next attempt.
 *
 * <p>An LLQ is deleted before its published records are, or it could be resumed without them after
 * a crash.
 */
public final class StateJournal implements LlqJournal {
  private static final Logger LOG = LoggerFactory.getLogger(StateJournal.class);

  private static final Duration LLQ_DELAY = Duration.ofMillis(100);
  private static final Duration RETRY_DELAY = Duration.ofSeconds(2);
  private static final Duration CLOCK_CHECK = Duration.ofSeconds(1);
  private static final Duration PURGE_GAP = Duration.ofMinutes(15);
  private static final int MAX_WAITING = 100_000;
  private static final int MAX_WAITING_ENDED = 1 << 21;

  /** Keeps a transaction short, so that an event never waits long behind a burst of setups. */
  private static final int LLQS_PER_WRITE = 4096;

  private final Loop loop;
  private final StateStore store;
  private final LlqIds.Secret secret;
  private final long startNanos;
  private final long startClockMillis;
  private final Counter failures;

  // Guarded by this.
  private final Map<Long, StateStore.Row> llqs = new LinkedHashMap<>();
  private long[] ended = new long[0];
  private int endedCount;
  private final Map<StateStore.PublishedKey, RecordSet> published = new LinkedHashMap<>();
  private final List<Runnable> callbacks = new ArrayList<>();
  private boolean urgentWriteQueued;
  private boolean delayedWriteQueued;
  private volatile boolean failing;

  // These belong to the journal's loop.
  private final Alarm writeAlarm;
  private final Alarm clockAlarm;
  private long storedWallOffsetMillis;
  private long nextPurgeMillis;
  private boolean closed;

  public StateJournal(Loop loop, StateStore store, SavedState saved, MeterRegistry meters) {
    this.loop = loop;
    this.store = store;
    secret = saved.secret();
    startNanos = loop.nowNanos();
    startClockMillis = saved.clockMillis();
    writeAlarm = new Alarm(loop, this::write);
    clockAlarm = new Alarm(loop, this::checkClock);
    failures =
        Counter.builder("llq.gateway.state.write.failures")
            .description("Writes to the state directory that failed")
            .register(meters);
    Gauge.builder("llq.gateway.state.failing", this, journal -> journal.failing ? 1 : 0)
        .description("1 while the state directory cannot be written")
        .register(meters);
    loop.execute(this::checkClock);
  }

  @Override
  public boolean isPersistent() {
    return true;
  }

  @Override
  public synchronized boolean save(StoredLlq llq) {
    if (llqs.size() >= MAX_WAITING && !llqs.containsKey(llq.id())) {
      return false;
    }
    llqs.put(llq.id(), new StateStore.Row(llq, clockMillis() + llq.remainingMillis()));
    writeSoon();
    return true;
  }

  @Override
  public synchronized void forget(long llqId) {
    llqs.remove(llqId);
    addEnded(llqId);
    writeSoon();
  }

  /**
   * Queues a deletion. The queue is full only if the disk has long been failing; the row then stays
   * until it expires and is purged.
   */
  private synchronized void addEnded(long llqId) {
    if (endedCount == ended.length && endedCount < MAX_WAITING_ENDED) {
      ended = Arrays.copyOf(ended, Math.max(16, 2 * endedCount));
    }
    if (endedCount < ended.length) {
      ended[endedCount++] = llqId;
    }
  }

  private synchronized void writeSoon() {
    if (!delayedWriteQueued) {
      delayedWriteQueued = true;
      loop.execute(() -> writeAlarm.setWithin((failing ? RETRY_DELAY : LLQ_DELAY).toNanos()));
    }
  }

  @Override
  public void recordPublished(
      int loopIndex, Question question, RecordSet records, Runnable whenStored) {
    synchronized (this) {
      StateStore.PublishedKey key = new StateStore.PublishedKey(loopIndex, question);
      if (records.isEmpty() && published.size() >= MAX_WAITING && failing) {
        // Do not queue deletions without bound. A row that stays is dropped at the next start.
        published.remove(key);
      } else {
        published.put(key, records);
      }
      if (!failing && callbacks.size() < MAX_WAITING) {
        callbacks.add(whenStored);
        if (!urgentWriteQueued) {
          urgentWriteQueued = true;
          loop.execute(this::write);
        }
        return;
      }
    }
    whenStored.run();
  }

  private void write() {
    if (closed) {
      return;
    }
    List<Runnable> waiting;
    StateStore.Batch batch;
    boolean more;
    synchronized (this) {
      batch = takeBatch();
      waiting = List.copyOf(callbacks);
      callbacks.clear();
      urgentWriteQueued = false;
      more = !llqs.isEmpty();
      delayedWriteQueued = more;
    }
    boolean written = tryWrite(batch);
    waiting.forEach(Runnable::run);
    if (!written) {
      writeAlarm.setIn(RETRY_DELAY);
    } else if (more || hasWaitingPublished()) {
      writeAlarm.setWithin(0);
    }
  }

  private synchronized boolean hasWaitingPublished() {
    return !published.isEmpty();
  }

  private synchronized StateStore.Batch takeBatch() {
    Map<Long, StateStore.Row> rows = new LinkedHashMap<>();
    for (var oldest = llqs.entrySet().iterator();
        oldest.hasNext() && rows.size() < LLQS_PER_WRITE;
        oldest.remove()) {
      var entry = oldest.next();
      rows.put(entry.getKey(), entry.getValue());
    }
    Map<StateStore.PublishedKey, RecordSet> sets = new LinkedHashMap<>(published);
    published.clear();
    long[] endedIds = Arrays.copyOf(ended, endedCount);
    ended = new long[0];
    endedCount = 0;
    long clock = clockMillis();
    return new StateStore.Batch(
        new StateStore.Meta(secret, clock, loop.wallMillis() - clock), endedIds, rows, sets);
  }

  private boolean tryWrite(StateStore.Batch batch) {
    try {
      store.write(batch);
      storedWallOffsetMillis = batch.meta().wallOffsetMillis();
    } catch (IOException e) {
      failures.increment();
      if (!failing) {
        LOG.error(
            "cannot write the state; service goes on, but a restart now would lose LLQs: {}",
            e.getMessage());
      }
      putBack(batch);
      return false;
    }
    if (failing) {
      LOG.info("the state can be written again");
      synchronized (this) {
        failing = false;
      }
    }
    return true;
  }

  private synchronized void putBack(StateStore.Batch batch) {
    failing = true;
    batch.published().forEach(published::putIfAbsent);
    // Leave out the LLQs that have ended since the batch was taken.
    Map<Long, StateStore.Row> rows = new LinkedHashMap<>(batch.llqs());
    Arrays.stream(ended, 0, endedCount).forEach(rows::remove);
    rows.forEach(llqs::putIfAbsent);
    Arrays.stream(batch.ended()).forEach(this::addEnded);
  }

  /** Stores any jump of the wall clock, which the next start would otherwise count as downtime. */
  private void checkClock() {
    if (closed) {
      return;
    }
    if (Math.abs(loop.wallMillis() - clockMillis() - storedWallOffsetMillis)
            > CLOCK_CHECK.toMillis()
        && !failing) {
      write();
    }
    if (clockMillis() >= nextPurgeMillis && !failing) {
      purge();
    }
    clockAlarm.setIn(CLOCK_CHECK);
  }

  /** Deletes the LLQs that expired while the gateway was down, or whose deletion found no room. */
  private void purge() {
    nextPurgeMillis = clockMillis() + PURGE_GAP.toMillis();
    try {
      store.deleteExpired(clockMillis());
    } catch (IOException e) {
      failures.increment();
    }
  }

  private long clockMillis() {
    return startClockMillis + TimeUnit.NANOSECONDS.toMillis(loop.nowNanos() - startNanos);
  }

  /**
   * Writes the queued changes and closes the store. Call it on the journal's loop, after the other
   * loops have stopped.
   */
  public void close() {
    boolean done;
    do {
      StateStore.Batch batch = takeBatch();
      done = !tryWrite(batch) || batch.llqs().size() < LLQS_PER_WRITE;
    } while (!done);
    closed = true;
    writeAlarm.cancel();
    clockAlarm.cancel();
    try {
      store.close();
    } catch (IOException e) {
      LOG.error("cannot close the state: {}", e.getMessage());
    }
  }
}

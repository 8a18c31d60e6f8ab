package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One question at one source. */
final class CandidateWatch implements SourceListener {
  private static final long SILENCE_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final long PROGRESS_TIMEOUT_NANOS = TimeUnit.SECONDS.toNanos(2);
  private static final long FIRST_HOLD_NANOS = TimeUnit.SECONDS.toNanos(2);
  private static final long STEADY_NANOS = TimeUnit.MINUTES.toNanos(5);
  private static final int MAX_DOUBLINGS = 5;

  final SharedSource sharedSource;
  private final FailoverWatch failover;
  private final Loop loop;
  private final Watch watch;
  private Cancellable timer;
  private @Nullable SourceOutage outage;
  // The answers, kept only while another leg is the one that clients hear, or this one is behind.
  private @Nullable Map<DnsRecord, DnsRecord> standby;
  private @Nullable MissedChanges missed;
  private Cancellable catchingUp = Cancellable.NONE;
  private boolean live;
  private boolean overdue;
  private boolean onProbation;
  private int drops;
  private long liveSinceNanos;

  CandidateWatch(FailoverWatch failover, SharedSource sharedSource, Loop loop) {
    this.failover = failover;
    this.sharedSource = sharedSource;
    this.loop = loop;
    this.timer = loop.schedule(SILENCE_NANOS, this::silent);
    this.watch = sharedSource.open(failover.question(), this);
  }

  boolean isLive() {
    return live;
  }

  /** Whether it may take over from a leg that works. After a loss it must first last a while. */
  boolean isProven() {
    return live && !onProbation;
  }

  /** Whether it is worth waiting for, instead of trying the next source too. */
  boolean isPromising() {
    return live || (outage == null && !overdue && !sharedSource.isFailing());
  }

  /** The last loss, until the leg has recovered from it for good. */
  @Nullable SourceOutage outage() {
    return outage;
  }

  /** Notes what the listener is hearing from another leg. */
  void overhear(Consumer<MissedChanges> news) {
    if (missed == null) {
      missed = new MissedChanges(loop);
    }
    news.accept(missed);
    settleMissedChanges();
  }

  /** The leg is now the one that clients hear. If it is behind, it gets a while to catch up. */
  void takeOver() {
    if (missed != null) {
      catchingUp.cancel();
      catchingUp = loop.schedule(MissedChanges.CATCH_UP_TIMEOUT_NANOS, this::stopCatchingUp);
    }
    passOnStandby();
    if (missed != null) {
      watch.audit();
    }
  }

  /** Time alone proves nothing: a source that is cut off may not know it yet. */
  private void stopCatchingUp() {
    if (watch.isAuditing()) {
      catchingUp = loop.schedule(MissedChanges.CATCH_UP_TIMEOUT_NANOS, this::stopCatchingUp);
      watch.audit();
    } else {
      missed = null;
      passOnStandby();
    }
  }

  private void settleMissedChanges() {
    if (missed != null && standby != null && missed.settle(standby.keySet())) {
      dropMissedChanges();
    }
  }

  private void dropMissedChanges() {
    missed = null;
    catchingUp.cancel();
  }

  private void passOnStandby() {
    Map<DnsRecord, DnsRecord> answers = standby;
    if (answers == null || !failover.isCurrent(this)) {
      return;
    }
    if (missed == null) {
      standby = null;
      failover.snapshot(this, List.copyOf(answers.values()));
    } else {
      failover.snapshot(this, missed.correct(answers.values()));
    }
  }

  void audit() {
    watch.audit();
  }

  boolean isAuditing() {
    return watch.isAuditing();
  }

  boolean lags() {
    return watch.lags();
  }

  void close() {
    timer.cancel();
    dropMissedChanges();
    setLive(false);
    watch.close();
    sharedSource.release();
  }

  @Override
  public void snapshot(List<DnsRecord> records) {
    sharedSource.delivered();
    if (!live) {
      timer.cancel();
      if (missed != null && missed.isOutdated()) {
        dropMissedChanges();
      }
      setLive(true);
      liveSinceNanos = loop.nowNanos();
      onProbation = outage != null;
      if (onProbation) {
        long hold = FIRST_HOLD_NANOS << Math.min(drops, MAX_DOUBLINGS);
        timer = loop.schedule(hold, this::proven);
      }
    }
    boolean current = failover.isCurrent(this);
    if (!current || standby != null) {
      Map<DnsRecord, DnsRecord> answers = new LinkedHashMap<>();
      records.forEach(record -> answers.put(record, record));
      standby = answers;
      settleMissedChanges();
    }
    if (current && standby != null) {
      passOnStandby();
    } else {
      failover.snapshot(this, records);
    }
  }

  @Override
  public void delta(List<DnsRecord> removed, List<DnsRecord> added) {
    Map<DnsRecord, DnsRecord> answers = standby;
    if (answers != null) {
      removed.forEach(answers::remove);
      added.forEach(record -> answers.put(record, record));
      settleMissedChanges();
      passOnStandby();
    } else {
      failover.delta(this, removed, added);
    }
  }

  @Override
  public void lost(SourceOutage newOutage) {
    if (live) {
      drops = loop.nowNanos() - liveSinceNanos < STEADY_NANOS ? drops + 1 : 0;
    }
    timer.cancel();
    setLive(false);
    standby = null;
    dropMissedChanges();
    outage = newOutage;
    sharedSource.failed();
    failover.lost(this, newOutage);
  }

  private void setLive(boolean now) {
    if (live != now) {
      live = now;
      sharedSource.liveChanged(now ? 1 : -1);
    }
  }

  private void silent() {
    awaitProgress();
    failover.silent(this);
  }

  // A source that is working through many setups is slow for this question, but not failing.
  private void awaitProgress() {
    long before = sharedSource.snapshots();
    timer =
        loop.schedule(
            PROGRESS_TIMEOUT_NANOS,
            () -> {
              if (sharedSource.snapshots() == before) {
                overdue = true;
                failover.reviewSoon();
              } else {
                awaitProgress();
              }
            });
  }

  private void proven() {
    onProbation = false;
    outage = null;
    failover.reviewSoon();
  }
}

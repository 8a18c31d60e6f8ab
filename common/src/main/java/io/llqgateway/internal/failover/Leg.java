package io.llqgateway.internal.failover;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.wire.DnsRecord;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One question at one source. */
final class Leg implements SourceListener {
  private static final long SILENCE_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final long PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(2);
  private static final long FIRST_HOLD_NANOS = TimeUnit.SECONDS.toNanos(2);
  private static final long STEADY_NANOS = TimeUnit.MINUTES.toNanos(5);
  private static final int MAX_DOUBLINGS = 5;

  final Carrier carrier;
  private final Follower follower;
  private final Loop loop;
  private final Watch watch;
  private Cancellable timer;
  private @Nullable Loss loss;
  // The answers, kept only while another leg is the one that clients hear, or this one is behind.
  private @Nullable Map<DnsRecord, DnsRecord> standby;
  private @Nullable Arrears arrears;
  private Cancellable catchingUp = Cancellable.NONE;
  private boolean live;
  private boolean overdue;
  private boolean onProbation;
  private int drops;
  private long liveSinceNanos;

  Leg(Follower follower, Carrier carrier, Loop loop) {
    this.follower = follower;
    this.carrier = carrier;
    this.loop = loop;
    this.timer = loop.schedule(SILENCE_NANOS, this::silent);
    this.watch = carrier.open(follower.question(), this);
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
    return live || (loss == null && !overdue && !carrier.isFailing());
  }

  /** The last loss, until the leg has recovered from it for good. */
  @Nullable Loss loss() {
    return loss;
  }

  /** Notes what the listener is hearing from another leg. */
  void overhear(Consumer<Arrears> news) {
    if (arrears == null) {
      arrears = new Arrears(loop);
    }
    news.accept(arrears);
    settleArrears();
  }

  /** The leg is now the one that clients hear. If it is behind, it gets a while to catch up. */
  void takeOver() {
    if (arrears != null) {
      catchingUp.cancel();
      catchingUp = loop.schedule(Arrears.PATIENCE_NANOS, this::stopCatchingUp);
    }
    passOnStandby();
    if (arrears != null) {
      watch.audit();
    }
  }

  /** Time alone proves nothing: a source that is cut off may not know it yet. */
  private void stopCatchingUp() {
    if (watch.isAuditing()) {
      catchingUp = loop.schedule(Arrears.PATIENCE_NANOS, this::stopCatchingUp);
      watch.audit();
    } else {
      arrears = null;
      passOnStandby();
    }
  }

  private void settleArrears() {
    if (arrears != null && standby != null && arrears.settle(standby.keySet())) {
      dropArrears();
    }
  }

  private void dropArrears() {
    arrears = null;
    catchingUp.cancel();
  }

  private void passOnStandby() {
    Map<DnsRecord, DnsRecord> answers = standby;
    if (answers == null || !follower.isCurrent(this)) {
      return;
    }
    if (arrears == null) {
      standby = null;
      follower.snapshot(this, List.copyOf(answers.values()));
    } else {
      follower.snapshot(this, arrears.correct(answers.values()));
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
    dropArrears();
    setLive(false);
    watch.close();
    carrier.release();
  }

  @Override
  public void snapshot(List<DnsRecord> records) {
    carrier.delivered();
    if (!live) {
      timer.cancel();
      if (arrears != null && arrears.isOutdated()) {
        dropArrears();
      }
      setLive(true);
      liveSinceNanos = loop.nowNanos();
      onProbation = loss != null;
      if (onProbation) {
        long hold = FIRST_HOLD_NANOS << Math.min(drops, MAX_DOUBLINGS);
        timer = loop.schedule(hold, this::proven);
      }
    }
    boolean current = follower.isCurrent(this);
    if (!current || standby != null) {
      Map<DnsRecord, DnsRecord> answers = new LinkedHashMap<>();
      records.forEach(record -> answers.put(record, record));
      standby = answers;
      settleArrears();
    }
    if (current && standby != null) {
      passOnStandby();
    } else {
      follower.snapshot(this, records);
    }
  }

  @Override
  public void delta(List<DnsRecord> removed, List<DnsRecord> added) {
    Map<DnsRecord, DnsRecord> answers = standby;
    if (answers != null) {
      removed.forEach(answers::remove);
      added.forEach(record -> answers.put(record, record));
      settleArrears();
      passOnStandby();
    } else {
      follower.delta(this, removed, added);
    }
  }

  @Override
  public void lost(Loss newLoss) {
    if (live) {
      drops = loop.nowNanos() - liveSinceNanos < STEADY_NANOS ? drops + 1 : 0;
    }
    timer.cancel();
    setLive(false);
    standby = null;
    dropArrears();
    loss = newLoss;
    carrier.failed();
    follower.lost(this, newLoss);
  }

  private void setLive(boolean now) {
    if (live != now) {
      live = now;
      carrier.liveChanged(now ? 1 : -1);
    }
  }

  private void silent() {
    awaitProgress();
    follower.silent(this);
  }

  // A source that is working through many setups is slow for this question, but not failing.
  private void awaitProgress() {
    long before = carrier.snapshots();
    timer =
        loop.schedule(
            PATIENCE_NANOS,
            () -> {
              if (carrier.snapshots() == before) {
                overdue = true;
                follower.reviewSoon();
              } else {
                awaitProgress();
              }
            });
  }

  private void proven() {
    onProbation = false;
    loss = null;
    follower.reviewSoon();
  }
}

package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.QueryResult;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The time after a change in which one question's answers may still be the old ones. */
final class LagWindow {
  /** PowerDNS repeats a reply for up to 21 s, so every third query gets a new one. */
  private static final Backoff GAPS = new Backoff(Duration.ofSeconds(1), Duration.ofSeconds(7));

  private static final int SLOWEST_STEP = 3;

  private final Loop loop;
  private long endNanos;
  private boolean endsWithChange;
  private int step;

  /** The answers before the last changes, the serial then, and until when they count as old. */
  private @Nullable RecordSet replaced;

  private int replacedAtSerial;
  private long replacedUntilNanos;

  /**
   * The last answer that transfers overruled. Before it comes the one whose forgotten transfers
   * held it back, if any.
   */
  private List<OverruledAnswer> overruled = List.of();

  LagWindow(Loop loop) {
    this.loop = loop;
    endNanos = loop.nowNanos();
  }

  /**
   * Starts the window again.
   *
   * @param named whether a transfer names the question, so that the next change is the awaited one
   * @param recent whether the zone has only just changed, so that the first gaps should be short
   */
  void open(boolean named, boolean recent) {
    if (!named) {
      transfersMayBeForgotten();
    }
    endsWithChange = named && (endsWithChange || !isOpen());
    endNanos = loop.nowNanos() + RecentChanges.MAX_LAG.toNanos();
    step = recent ? 0 : SLOWEST_STEP;
  }

  boolean isOpen() {
    return loop.nowNanos() - endNanos < 0;
  }

  /** Whether it no longer has any effect. */
  boolean isSpent() {
    return !isOpen()
        && !remembersReplaced()
        && overruled.stream().noneMatch(OverruledAnswer::isRemembered);
  }

  /**
   * Transfers contradict this answer.
   *
   * @param heldBack whether forgotten transfers do too, which then still count
   */
  void overruled(RecordSet answer, int serial, RecordSet transferred, boolean heldBack) {
    OverruledAnswer last = overruled.isEmpty() ? null : overruled.get(overruled.size() - 1);
    if (last == null || !last.isRepeatedBy(answer, serial)) {
      last = new OverruledAnswer(loop, answer, serial);
      OverruledAnswer earlier = heldBack ? lastForgotten() : null;
      overruled = earlier == null ? List.of(last) : List.of(earlier, last);
    } else if (heldBack && last.standsInForTransfers()) {
      return;
    }
    last.setUnconfirmed(transferred);
  }

  boolean remembersForgottenTransfers() {
    return lastForgotten() != null;
  }

  private @Nullable OverruledAnswer lastForgotten() {
    return overruled.stream()
        .filter(OverruledAnswer::standsInForTransfers)
        .reduce((earlier, later) -> later)
        .orElse(null);
  }

  /** After a delegation or a rollback, earlier answers are no evidence about the next. */
  void forgetAnswers() {
    replaced = null;
    overruled = List.of();
  }

  /** The zone has changed in an unknown way, or the question has left it. */
  void transfersMayBeForgotten() {
    overruled.forEach(OverruledAnswer::transfersMayBeForgotten);
  }

  /** An answer has been believed. */
  void believed() {
    overruled.forEach(each -> each.setUnconfirmed(RecordSet.EMPTY));
  }

  /** See {@link OverruledAnswer#holdsBack}. */
  boolean holdsBack(RecordSet reported, QueryResult answer, boolean serverLags) {
    boolean held = false;
    for (OverruledAnswer each : overruled) {
      held |= each.holdsBack(reported, answer, serverLags);
    }
    return held;
  }

  /**
   * Whether the answer has a new record that one of these changes has added, and so is newer than
   * the forgotten transfers. A record that is not new may have gone and come back since.
   */
  boolean isDatedBy(RecordSet transferred, RecordSet answer) {
    RecordSet added = transferred.filter(change -> !change.isRemove());
    RecordSet known =
        overruled.stream()
            .filter(OverruledAnswer::standsInForTransfers)
            .map(OverruledAnswer::knownRecords)
            .reduce(RecordSet.EMPTY, RecordSet::plus);
    return !added.intersect(answer).minus(known).isEmpty()
        || !added.folded().intersect(answer.folded()).minus(known.folded()).isEmpty();
  }

  long nextGapNanos() {
    return GAPS.nanos(step++);
  }

  /**
   * The server has given new answers that agree with the transfers.
   *
   * @param transfersComplete whether transfers show every change up to the serial. Otherwise a
   *     lagging answer may yet go through several states under one serial.
   */
  void changed(RecordSet before, int serial, boolean transfersComplete) {
    if (!transfersComplete || !remembersReplaced() || serial != replacedAtSerial) {
      replaced = before;
      replacedAtSerial = serial;
      replacedUntilNanos = loop.nowNanos() + RecentChanges.MAX_LAG.toNanos();
    }
    if (endsWithChange) {
      endNanos = loop.nowNanos();
    }
  }

  /**
   * Whether the answer would undo one of the last changes, with no newer serial to account for
   * that.
   */
  boolean goesBack(RecordSet reported, RecordSet answer, int serial, boolean transfersComplete) {
    if (replaced == null || !remembersReplaced() || Soa.isAfter(serial, replacedAtSerial)) {
      return false;
    }
    if (!transfersComplete) {
      return answer.equals(replaced);
    }
    return !replaced.minus(reported).intersect(answer).isEmpty()
        || !reported.minus(replaced).minus(answer).isEmpty();
  }

  /** Whether a denial with this SOA record is from before the last change. */
  boolean predates(DnsRecord soa) {
    return remembersReplaced() && Soa.isAfter(replacedAtSerial, Soa.serial(soa));
  }

  private boolean remembersReplaced() {
    return replaced != null && loop.nowNanos() - replacedUntilNanos < 0;
  }
}

package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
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

  /** The last answer that a transfer overruled, with the serial and the time at first. */
  private @Nullable RecordSet overruled;

  private int overruledAtSerial;
  private long overruledNanos;

  /** What the transfers then said, until an answer agrees with them. */
  private RecordSet unconfirmed = RecordSet.EMPTY;

  /** Whether an answer has agreed with them in all but letter case. */
  private boolean confirmedWithoutCase;

  /** Whether the zone may have forgotten that transfer. */
  private boolean transferForgotten;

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
    transferForgotten |= !named;
    endsWithChange = named && (endsWithChange || !isOpen());
    endNanos = loop.nowNanos() + RecentChanges.MAX_LAG.toNanos();
    step = recent ? 0 : SLOWEST_STEP;
  }

  boolean isOpen() {
    return loop.nowNanos() - endNanos < 0;
  }

  /** Whether it no longer has any effect. */
  boolean isSpent() {
    return !isOpen() && !remembersReplaced() && !remembersOverruled();
  }

  /** A transfer contradicts this answer, and a later check of the serial has not changed that. */
  void overruled(RecordSet answer, int serial, RecordSet transferred) {
    unconfirmed = transferred;
    confirmedWithoutCase = false;
    if (!answer.equals(overruled) || serial != overruledAtSerial) {
      overruled = answer;
      overruledAtSerial = serial;
      overruledNanos = loop.nowNanos();
      transferForgotten = false;
    }
  }

  /** After a delegation or a rollback, earlier answers are no evidence about the next. */
  void forgetAnswers() {
    replaced = null;
    overruled = null;
  }

  /** The question has left its zone, which may end and take its transfers with it. */
  void leftZone() {
    transferForgotten = true;
  }

  /** An answer has been believed. */
  void believed() {
    unconfirmed = RecordSet.EMPTY;
  }

  /**
   * Whether the answer would be overruled by a transfer that the zone has since forgotten. One that
   * differs from the reported answers in letter case alone confirms that transfer for the next.
   *
   * @param serverLags whether the server may go through further old states. Otherwise any answer
   *     but the overruled one is taken for a later change.
   */
  boolean holdsBack(RecordSet reported, RecordSet answer, boolean serverLags) {
    boolean held =
        transferForgotten
            && remembersOverruled()
            && (answer.equals(overruled) || (serverLags && undoesUnconfirmed(reported, answer)));
    confirmedWithoutCase |= held && answer.folded().equals(reported.folded());
    return held;
  }

  private boolean undoesUnconfirmed(RecordSet reported, RecordSet answer) {
    RecordSet folded = answer.folded();
    return (!confirmedWithoutCase
            && unconfirmed.anyMatch(
                change -> folded.contains(change.folded()) == change.isRemove()))
        // Some servers change case, so another spelling holds back no other change.
        || (unconfirmed.anyMatch(change -> !change.isRemove() && !answer.contains(change))
            && folded.equals(reported.folded()));
  }

  /**
   * Whether the answer has a new record that one of these changes has added. A record that is not
   * new may have gone and come back since the answer was made.
   */
  boolean isDatedBy(RecordSet transferred, RecordSet answer, RecordSet reported) {
    RecordSet added = transferred.filter(change -> !change.isRemove());
    RecordSet known = overruled == null ? reported : reported.plus(overruled);
    return !added.intersect(answer).minus(known).isEmpty()
        || !added.folded().intersect(answer.folded()).minus(known.folded()).isEmpty();
  }

  private boolean remembersOverruled() {
    return overruled != null && loop.nowNanos() - overruledNanos < RecentChanges.MAX_LAG.toNanos();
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

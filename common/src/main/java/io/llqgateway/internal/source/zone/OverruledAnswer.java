package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.QueryResult;

/**
 * An answer that transfers have overruled. It counts as old for {@link RecentChanges#MAX_LAG}, even
 * if an outage or a reload makes the zone forget those transfers.
 */
final class OverruledAnswer {
  private final Loop loop;
  private final RecordSet records;
  private final int serial;
  private final Cooldown remembered;

  /** What the transfers said, until an answer agrees with them. */
  private RecordSet unconfirmed = RecordSet.EMPTY;

  private long unconfirmedSinceNanos;

  /** Whether an answer has agreed with them in all but letter case. */
  private boolean confirmedWithoutCase;

  private boolean transfersForgotten;

  OverruledAnswer(Loop loop, RecordSet records, int serial) {
    this.loop = loop;
    this.records = records;
    this.serial = serial;
    remembered = new Cooldown(loop, RecentChanges.MAX_LAG);
    remembered.start();
  }

  boolean isRepeatedBy(RecordSet answer, int atSerial) {
    return atSerial == serial && answer.equals(records);
  }

  boolean isRemembered() {
    return !remembered.isOver();
  }

  /** Whether it is all that is left of its transfers. */
  boolean standsInForTransfers() {
    return transfersForgotten && isRemembered();
  }

  /** The records of the answer and of its transfers. */
  RecordSet knownRecords() {
    return records.plus(unconfirmed);
  }

  void transfersMayBeForgotten() {
    transfersForgotten = true;
  }

  void setUnconfirmed(RecordSet transferred) {
    unconfirmed = transferred;
    unconfirmedSinceNanos = loop.nowNanos();
    confirmedWithoutCase = false;
  }

  /**
   * Whether the forgotten transfers would overrule this answer too. One that differs from the
   * reported answers in letter case alone confirms them for the next.
   *
   * @param serverLags whether the server may go through further old states. Otherwise any answer
   *     but the overruled one is taken for a later change, if its query left after the transfers.
   */
  boolean holdsBack(RecordSet reported, QueryResult result, boolean serverLags) {
    RecordSet answer = result.records();
    boolean mayBeOlder = serverLags || result.sentNanos() - unconfirmedSinceNanos < 0;
    boolean held =
        standsInForTransfers()
            && (answer.equals(records) || (mayBeOlder && undoesUnconfirmed(reported, answer)));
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
}

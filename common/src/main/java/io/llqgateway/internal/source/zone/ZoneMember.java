package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.ZoneVersion;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * One question while it is in one zone. It decides what an answer of the server means, and when to
 * ask next.
 *
 * <pre>
 * The answer                                          is
 * undoes a change, with no newer serial               ignored
 * differs from what the transfers have led to expect  judged again after one more transfer
 * still contradicts a transfer                        reported with the transfer applied
 * anything else                                       reported
 * </pre>
 */
final class ZoneMember {
  private static final SourceOutage BEHIND =
      new SourceOutage(SourceOutage.Kind.BEHIND, "the zone's serial has gone back");

  private static final SourceOutage OVERRULED =
      new SourceOutage(SourceOutage.Kind.BEHIND, "its answer contradicts an earlier transfer");

  /** A change is reported after this long, even if no transfer has explained it. */
  private static final Duration LONGEST_WAIT = Duration.ofSeconds(4);

  final WatchedZone zone;
  private final ZoneWatch watch;
  private final ZoneServer server;

  /** The check or the second query that the last answer waits for. */
  private Cancellable followUp = Cancellable.NONE;

  private boolean awaitsCheck;

  /** Since when a changed answer has been waiting for a transfer. */
  private @Nullable Long unexplainedNanos;

  /**
   * Set if the reported answers are a denial whose own SOA record shows an older serial than the
   * zone's.
   */
  private @Nullable Integer oldDenialSerial;

  private int answeredAtSerial;

  /** Whether the last answer has been neither believed nor corrected by a transfer. */
  private boolean judging;

  /** When the query left whose answer was the last change that no transfer explained. */
  private @Nullable Long aheadSinceNanos;

  ZoneMember(ZoneWatch watch, ZoneServer server, WatchedZone zone, int serial) {
    this.watch = watch;
    this.server = server;
    this.zone = zone;
    answeredAtSerial = serial;
  }

  ZoneVersion version() {
    int serial = isUpToDate() ? zone.serial() : answeredAtSerial;
    return new ZoneVersion(zone.apex(), oldDenialSerial != null ? oldDenialSerial : serial);
  }

  /** Whether the reported answers take account of all that the zone has shown. */
  boolean isUpToDate() {
    return !judging && !watch.hasQuery();
  }

  boolean mayBeAheadOfSerial() {
    return aheadSinceNanos != null && !zone.checker.hasShownSerialSince(aheadSinceNanos);
  }

  /** Whether the last answer may be a change that has yet to be reported. */
  boolean isWaiting() {
    return unexplainedNanos != null || awaitsCheck;
  }

  /**
   * A query has ended without an answer. The last answers count as of the serial that it was for.
   */
  void failed() {
    cancel();
    answeredAtSerial = watch.hasQuery() ? answeredAtSerial : zone.serial();
  }

  private void publish(RecordSet records) {
    judging = false;
    answeredAtSerial = watch.hasQuery() ? answeredAtSerial : zone.serial();
    watch.publish(records);
  }

  /** Drops what the last answer waits for. */
  void cancel() {
    cancelFollowUp();
    judging = false;
    unexplainedNanos = null;
  }

  private void cancelFollowUp() {
    followUp.cancel();
    awaitsCheck = false;
  }

  void answered(QueryResult answer) {
    cancelFollowUp();
    judging = true;
    judge(answer, /* checked= */ false);
  }

  /** The name is delegated. It stays in the parent zone, whose serial shows when that ends. */
  void referred(QueryResult referral) {
    zone.changes().forget(watch.question().name());
    watch.forgetEarlierAnswers();
    askLater(referral, /* overruled= */ false);
  }

  private void judge(QueryResult answer, boolean checked) {
    RecordSet before = watch.lastAnswers();
    Conflict conflict = zone.changes().conflictWith(watch.question(), answer);
    boolean undoes = undoesAChange(answer, conflict);
    boolean keepsOverruling = isOverruledByForgottenTransfer(answer);
    watch.setOverruling(undoes || keepsOverruling);
    if (undoes && zone.isBehind()) {
      server.lagging().start();
    }
    // No check has followed the answer, so it is likely the newer unless the server lags.
    if ((undoes || keepsOverruling) && conflict != null && server.isKnownToLag()) {
      noteOverruled(answer, keepsOverruling);
    }
    if (undoes) {
      ignore(answer, checked);
    } else if (before != null && keepsOverruling) {
      keepOverruling(answer, before);
    } else if (conflict != null && !checked) {
      // The answer may be newer than the transfers, which one more check would show. The serial may
      // be from a cache, so only a transfer is enough for a change that no answer has shown.
      askLater(answer, /* overruled= */ true);
      afterCheck(
          conflict.correct(answer.records()).equals(before) || !zone.checker.transfersMayExplain()
              ? zone.checker::afterNextCheck
              : zone.checker::afterNextTransfer,
          () -> judge(answer, /* checked= */ true));
    } else if (conflict != null) {
      // The check may have brought the conflict, so that nothing has set the next query yet.
      if (unexplainedNanos != null) {
        askLater(answer, /* overruled= */ true);
      }
      oldDenialSerial = null;
      overrule(answer, conflict);
    } else if (!checked && isUnexplained(answer) && mayWaitForTransfer()) {
      // Only a transfer that names the change can keep a lagging answer from undoing it.
      afterCheck(zone.checker::afterNextTransfer, () -> judge(answer, /* checked= */ true));
    } else {
      believe(answer, checked);
    }
  }

  private boolean undoesAChange(QueryResult answer, @Nullable Conflict conflict) {
    RecordSet before = watch.lastAnswers();
    // After a rollback the transfers may lack later changes too, so neither side can be believed.
    return (zone.isBehind() && conflict != null)
        || (before != null
            && !before.equals(answer.records())
            && !isOfOtherZone(answer)
            && (zone.isBehind() || goesBack(before, answer)));
  }

  private boolean isOverruledByForgottenTransfer(QueryResult answer) {
    RecordSet before = watch.lastAnswers();
    LagWindow lag = watch.lag();
    return before != null
        && !before.equals(answer.records())
        && lag != null
        && lag.remembersForgottenTransfers()
        && !lag.isDatedBy(zone.changes().of(watch.question()), answer.records())
        && lag.holdsBack(before, answer, server.isKnownToLag());
  }

  private void ignore(QueryResult answer, boolean checked) {
    askLater(answer, /* overruled= */ true);
    if (!checked && !zone.isBehind()) {
      afterCheck(zone.checker::afterNextCheck, this::hurryQueryOfCheck);
    }
    RecordSet before = watch.lastAnswers();
    if (zone.isLongBehind() || (zone.isBehind() && !watch.isFollowing())) {
      watch.suspended(BEHIND);
    } else if (before != null) {
      watch.publish(before);
    }
  }

  private void keepOverruling(QueryResult answer, RecordSet before) {
    Question question = watch.question();
    askLater(answer, /* overruled= */ true);
    if (watch.isFollowing() || (server.isKnownToLag() && zone.changes().names(question))) {
      publish(zone.changes().applyTo(question, before));
    } else {
      // The answer may also be right, after a change during the outage.
      watch.suspended(OVERRULED);
    }
  }

  private void afterCheck(Function<Runnable, Cancellable> check, Runnable task) {
    awaitsCheck = true;
    followUp =
        check.apply(
            () -> {
              awaitsCheck = false;
              task.run();
            });
  }

  /** If the check has found a new serial, an audit lasts until the answer that follows it. */
  private void hurryQueryOfCheck() {
    if (watch.hasQuery()) {
      watch.audit();
    }
  }

  private boolean isOfOtherZone(QueryResult answer) {
    DnsRecord soa = answer.soa();
    return soa != null && !soa.name().equals(zone.apex());
  }

  private boolean isUnexplained(QueryResult answer) {
    RecordSet before = watch.lastAnswers();
    return before != null
        && !before.equals(answer.records())
        && !zone.changes().applyTo(watch.question(), before).equals(answer.records());
  }

  /** Each new answer ends the wait of the last, so the time counts from the first. */
  private boolean mayWaitForTransfer() {
    long now = server.loop().nowNanos();
    unexplainedNanos = unexplainedNanos == null ? Long.valueOf(now) : unexplainedNanos;
    return zone.checker.transfersMayExplain()
        && watch.question().type() != Type.SOA
        && now - unexplainedNanos < LONGEST_WAIT.toNanos();
  }

  private void believe(QueryResult answer, boolean checked) {
    RecordSet before = watch.lastAnswers();
    boolean differs = before != null && !before.equals(answer.records());
    LagWindow lag = watch.lag();
    boolean unforeseen = differs && watch.isFollowing() && (lag == null || !lag.isOpen());
    lag = differs ? watch.newOrPresentLag() : lag;
    if (lag != null && before != null) {
      lag.believed();
      if (!before.isIdenticalTo(answer.records())) {
        lag.changed(before, zone.serialOf(answer), hasAllTransfers());
      }
    }
    askLater(answer, /* overruled= */ false);
    if (unforeseen) {
      zone.checker.changedWithoutSerial();
    } else if (!checked && isUnexplained(answer)) {
      // The answer may be ahead of the serial, by which other servers are judged.
      zone.checker.checkSoon();
    }
    if (isUnexplained(answer)) {
      aheadSinceNanos = answer.sentNanos();
    }
    // Either may mean that the server has gained a zone that holds this name.
    if (isOfOtherZone(answer) || unforeseen) {
      watch.relocate();
    }
    DnsRecord soa = answer.soa();
    boolean oldDenial =
        soa != null
            && !isOfOtherZone(answer)
            && Soa.isAfter(zone.serial(), Soa.serial(soa))
            && !zone.changes().names(watch.question());
    oldDenialSerial = soa != null && oldDenial ? Soa.serial(soa) : null;
    publish(answer.records());
  }

  /** Whether transfers have shown every change that this question's answers may still lag. */
  private boolean hasAllTransfers() {
    return !zone.changes().hasUnknownChange()
        && (zone.changes().names(watch.question()) || zone.untilFirstRecheck() == Long.MAX_VALUE);
  }

  private boolean goesBack(RecordSet before, QueryResult answer) {
    LagWindow lag = watch.lag();
    if (lag == null || zone.hasUselessSerial()) {
      return false;
    }
    // A denial shows its own serial.
    DnsRecord soa = answer.soa();
    boolean newer = soa != null && Soa.isAfter(Soa.serial(soa), zone.serial());
    return (!newer && lag.goesBack(before, answer.records(), zone.serial(), hasAllTransfers()))
        || (soa != null && !zone.changes().names(watch.question()) && lag.predates(soa));
  }

  /** Reports the answer with the transfers' changes applied. */
  private void overrule(QueryResult answer, Conflict conflict) {
    Question question = watch.question();
    RecordSet answered = answer.records();
    RecordSet corrected = conflict.correct(answered);
    zone.changes().implyDeleted(answered.minus(corrected));
    if (conflict.nameExists() || question.name().equals(zone.apex())) {
      noteOverruledAfterCheck(answer);
      publish(corrected);
      return;
    }
    // The name may be gone, and a wildcard may have the very records that were deleted.
    Question wildcard =
        new Question(question.name().parent().prepend("*"), question.type(), question.dnsClass());
    followUp =
        server
            .changes()
            .ask(
                wildcard,
                result -> {
                  if (result.kind() != QueryResult.Kind.NO_REPLY) {
                    RecordSet supplied = conflict.suppliedBy(result.records());
                    zone.changes().forget(supplied);
                    if (supplied.isEmpty()) {
                      noteOverruledAfterCheck(answer);
                    }
                    publish(corrected.plus(supplied));
                  }
                });
  }

  private void noteOverruledAfterCheck(QueryResult answer) {
    // An answer that a change has merely overtaken shows no lag.
    if (zone.changes().wasKnownBefore(watch.question().name(), answer.sentNanos())) {
      server.lagging().start();
    }
    noteOverruled(answer, /* heldBack= */ false);
  }

  private void noteOverruled(QueryResult answer, boolean heldBack) {
    watch
        .newOrPresentLag()
        .overruled(answer.records(), zone.serial(), zone.changes().of(watch.question()), heldBack);
  }

  private void askLater(QueryResult result, boolean overruled) {
    unexplainedNanos = null;
    LagWindow lag = watch.lag();
    if (overruled) {
      // The answer may be the newer of the two, which a new serial would show.
      zone.checker.checkSoon();
      lag = watch.newOrPresentLag();
      if (!lag.isOpen()) {
        lag.open(/* named= */ true, /* recent= */ true);
      }
    }
    long interval = server.config().checkInterval().toNanos();
    long ttl = TimeUnit.SECONDS.toNanos(Math.max(1, result.ttlSeconds()));
    long wait = zone.hasUselessSerial() ? interval : Math.max(ttl, interval);
    wait =
        Math.min(
            wait, Math.min(server.config().recheckInterval().toNanos(), zone.untilFirstRecheck()));
    watch.askIn(lag != null && lag.isOpen() ? Math.min(wait, lag.nextGapNanos()) : wait);
  }
}

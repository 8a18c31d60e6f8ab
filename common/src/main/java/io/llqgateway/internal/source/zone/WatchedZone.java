package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.ZoneChange;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One zone with live questions or cached answers. It runs one check at a time: the serial, then the
 * transfer, then the search for names that a wildcard now answers differently.
 *
 * <p>What always holds: each question has been asked since the server showed {@link #serial}, is
 * about to be asked, or has had an outage reported.
 */
final class WatchedZone {
  private static final Logger LOG = LoggerFactory.getLogger(WatchedZone.class);

  private static final SourceOutage NO_SERIAL =
      new SourceOutage(SourceOutage.Kind.UNREACHABLE, "the server shows no serial for the zone");

  private final ZoneServer server;
  private final Question soa;
  private final Runnable whenEmpty;
  private final NameIndex<ZoneWatch> questions = new NameIndex<>();
  private final ZoneFollowers followers = new ZoneFollowers(this, this::closeIfEmpty);
  private final WildcardShadows shadows;
  private final RecentChanges changes;
  private final SerialTrust trust;
  private final CheckSchedule checks;
  private final TransferPolicy transfers;
  private final Cooldown firstRecheck;
  private @Nullable Integer serial;
  private long serialSinceNanos;
  private @Nullable SourceOutage outage;
  private Cancellable work = Cancellable.NONE;
  private boolean notified;
  private boolean transferRequested;
  private FollowMethod method = FollowMethod.SERIAL;

  /** Without a serial it is checked at once. */
  WatchedZone(ZoneServer server, Question soa, @Nullable Integer serial, Runnable whenEmpty) {
    Loop loop = server.loop();
    this.server = server;
    this.soa = soa;
    this.serial = serial;
    serialSinceNanos = loop.nowNanos();
    this.whenEmpty = whenEmpty;
    shadows = new WildcardShadows(server, soa, questions);
    changes = new RecentChanges(loop, soa.name());
    trust = new SerialTrust(loop);
    transfers = new TransferPolicy(server, soa.name());
    firstRecheck = new Cooldown(loop, RecentChanges.MAX_LAG);
    firstRecheck.start();
    checks =
        new CheckSchedule(
            loop, serial == null ? Duration.ZERO : server.config().checkInterval(), this::check);
  }

  DnsName apex() {
    return soa.name();
  }

  boolean hasSerial() {
    return serial != null;
  }

  int serial() {
    return Objects.requireNonNull(serial);
  }

  /**
   * The zone's serial, or one less if the query left before that serial was known. A denial may
   * show a later one.
   */
  int serialOf(QueryResult answer) {
    int known = answer.sentNanos() - serialSinceNanos < 0 ? serial() - 1 : serial();
    DnsRecord own = answer.soa();
    return own != null && own.name().equals(apex()) && Soa.isAfter(Soa.serial(own), known)
        ? Soa.serial(own)
        : known;
  }

  /** Whether the serial is from a check that began after that time. */
  boolean hasShownSerialSince(long nanos) {
    return checks.hasSucceededSince(nanos);
  }

  private void adopt(int newSerial) {
    serialSinceNanos = server.loop().nowNanos();
    serial = newSerial;
  }

  RecentChanges changes() {
    return changes;
  }

  /** Why the zone cannot be followed at present, if so. */
  @Nullable SourceOutage outage() {
    return outage;
  }

  boolean isBehind() {
    return trust.isBehind();
  }

  boolean isLongBehind() {
    return trust.isLongBehind();
  }

  boolean hasUselessSerial() {
    return trust.isUseless();
  }

  FollowMethod method() {
    return outage != null || serial == null
        ? FollowMethod.NONE
        : trust.isUseless() ? FollowMethod.POLLING : method;
  }

  /**
   * The zone may have changed just before it was first followed, so its first answers are asked
   * again once any lag is over.
   */
  long untilFirstRecheck() {
    return firstRecheck.isOver() ? Long.MAX_VALUE : firstRecheck.remainingNanos();
  }

  /** A question has found the zone with this serial, which serves if there is none yet. */
  void offer(int found) {
    if (serial == null) {
      serial = found;
      followers.report(ZoneChange.whole(apex()));
    }
  }

  void add(Question question, ZoneWatch member) {
    questions.put(question, member);
  }

  /** During a reload a second watch may have taken the member's place, and it stays. */
  void remove(Question question, ZoneWatch member) {
    if (member.equals(questions.get(question))) {
      questions.remove(question);
    }
    closeIfEmpty();
  }

  ZoneFollowers followers() {
    return followers;
  }

  private void closeIfEmpty() {
    if (questions.all().isEmpty() && followers.isEmpty()) {
      checks.cancel();
      work.cancel();
      whenEmpty.run();
    }
  }

  /** An answer has changed, and neither a transfer nor a new serial had suggested it. */
  void changedWithoutSerial() {
    trust.changedWithoutSerial();
    checkSoon();
  }

  void notified() {
    notified = true;
    checkSoon();
  }

  void checkSoon() {
    checks.request();
  }

  /**
   * Runs the task once a check that begins after this call has ended, with any transfer that it led
   * to.
   */
  Cancellable afterNextCheck(Runnable task) {
    return checks.afterNext(task);
  }

  /** Whether a transfer can be expected to tell if an answer is newer than the last one. */
  boolean transfersMayExplain() {
    return !transfers.hasLatelyFailed();
  }

  /** As {@link #afterNextCheck}, with a transfer even if the SOA query shows no new serial. */
  Cancellable afterNextTransfer(Runnable task) {
    transferRequested = true;
    return afterNextCheck(task);
  }

  private void check() {
    boolean afterNotify = notified;
    boolean withTransfer = transferRequested;
    transferRequested = false;
    notified = false;
    changes.expire();
    work = server.serials().ask(soa, result -> checked(result, afterNotify, withTransfer));
  }

  private void checked(QueryResult result, boolean afterNotify, boolean withTransfer) {
    DnsRecord record = result.soa();
    if (record == null || !record.name().equals(apex())) {
      failed(result);
      return;
    }
    int found = Soa.serial(record);
    boolean recovered = outage != null;
    outage = null;
    server.failedApexes().remove(apex());
    Integer before = serial;
    if (before == null) {
      finish();
      offer(found);
    } else if (!recovered && transfers.mayBeCached(before, found, afterNotify)) {
      checkByTransfer(before, found, afterNotify);
    } else if (!recovered && withTransfer && !Soa.isAfter(found, before)) {
      explainByTransfer(before, found, afterNotify);
    } else {
      judge(before, found, afterNotify, recovered);
    }
  }

  /** The SOA query shows no new serial, but its reply may be from a cache. */
  private void checkByTransfer(int held, int shown, boolean afterNotify) {
    if (shown == held && transfers.isPaused()) {
      notifiedOnly(held);
      return;
    }
    transfer(
        held,
        diff -> {
          int newest = diff.newestSerial();
          transfers.foundHiddenSerial(newest != held);
          if (transfers.isSoaCached()) {
            changes.sawCache();
          }
          if (newest == held) {
            judge(held, held, afterNotify, /* recovered= */ false);
          } else {
            trust.advanced();
            advancing(afterNotify || shown == held);
            apply(diff, newest, afterNotify);
          }
        },
        reason -> {
          if (shown == held) {
            transfers.failed(reason);
            notifiedOnly(held);
          } else {
            judge(held, shown, afterNotify, /* recovered= */ false);
          }
        });
  }

  /**
   * An answer has changed and the SOA query shows no new serial, but a replica may have answered
   * it.
   */
  private void explainByTransfer(int held, int shown, boolean afterNotify) {
    transfer(
        held,
        diff -> {
          if (diff.newestSerial() == held) {
            judge(held, held, afterNotify, /* recovered= */ false);
          } else {
            trust.advanced();
            advancing(afterNotify);
            apply(diff, diff.newestSerial(), afterNotify);
          }
        },
        reason -> {
          if (shown == held) {
            transfers.failed(reason);
          }
          judge(held, shown, afterNotify, /* recovered= */ false);
        });
  }

  /** Neither the serial nor a transfer says whether a NOTIFY stands for a change. */
  private void notifiedOnly(int held) {
    transfers.foundHiddenSerial(false);
    changes.addSuspected();
    shadows.askAllUnder(apex());
    judge(held, held, /* afterNotify= */ true, /* recovered= */ false);
    followers.report(ZoneChange.whole(apex()));
  }

  private void transfer(int from, Consumer<ZoneDiff> done, Consumer<String> failed) {
    work = new ZoneTransfer(server, soa, from, Callbacks.of(done, failed));
  }

  private void advancing(boolean afterNotify) {
    checks.foundChange();
    method = afterNotify ? FollowMethod.NOTIFY_AND_IXFR : FollowMethod.SERIAL;
  }

  private void judge(int before, int found, boolean afterNotify, boolean recovered) {
    switch (trust.judge(before, found)) {
      case NEWER -> {
        advancing(afterNotify);
        if (recovered || transfers.isPaused()) {
          changedSomehow(found, afterNotify);
        } else {
          transfer(
              before,
              diff -> apply(diff, found, afterNotify),
              reason -> {
                transfers.failed(reason);
                changedSomehow(found, afterNotify);
              });
        }
      }
      case ROLLED_BACK -> {
        LOG.warn(
            "The serial of {} at {} has stayed at or below {}, so the zone counts as rolled back",
            apex(),
            IpEndpoint.of(server.config().address()),
            Integer.toUnsignedString(found));
        questions.all().forEach(ZoneWatch::forgetEarlierAnswers);
        changedSomehow(found, /* recent= */ false);
      }
      case ASK_ALL -> askAll(recovered);
      case SAME -> {
        if (recovered) {
          askAll(/* recovered= */ true);
        } else {
          finish();
        }
      }
    }
  }

  private void failed(QueryResult result) {
    SourceOutage before = outage;
    SourceOutage cause = Objects.requireNonNullElse(result.outage(), NO_SERIAL);
    SourceOutage failure = new SourceOutage(cause.kind(), cause.reason());
    outage = failure;
    server.failedApexes().put(apex(), true);
    List<ZoneWatch> members = List.copyOf(questions.all());
    if (result.isAnswer() || members.isEmpty()) {
      finish();
    } else {
      // One question stands for all: the server may fail SOA queries alone.
      work = server.promptPolls().ask(members.get(0).question(), this::sampled);
    }
    if (before == null) {
      followers.report(ZoneChange.none(apex()));
    }
    if (result.isAnswer()) {
      // The name is no longer the top of a zone.
      members.forEach(ZoneWatch::startOver);
    } else if (before == null || before.kind() != failure.kind()) {
      members.forEach(question -> question.suspend(this, failure));
    }
  }

  private void sampled(QueryResult result) {
    finish();
    if (result.isAnswer() || result.cut() != null) {
      List.copyOf(questions.all()).forEach(ZoneWatch::startOver);
    }
  }

  private void apply(ZoneDiff diff, int newSerial, boolean recent) {
    if (Soa.isAfter(newSerial, diff.newestSerial())) {
      transfers.failed("it lags the serial");
      changedSomehow(newSerial, recent);
      return;
    }
    transfers.succeeded();
    // The transfer may be ahead of the server that answers queries, so its serial is not adopted.
    adopt(newSerial);
    if (diff.newestSerial() != newSerial) {
      notified |= recent;
      checkSoon();
    }
    ZoneChange change = diff.toChange();
    changes.add(diff, change);
    ZoneWatch ofSoa = questions.get(soa);
    if (ofSoa != null) {
      ofSoa.nameChanged(/* named= */ true);
    }
    for (DnsName name : diff.names) {
      questions.at(name).forEach(watch -> watch.nameChanged(changes.names(watch.question())));
    }
    diff.subtrees.forEach(shadows::askAllUnder);
    for (DnsName cut : diff.delegations) {
      shadows.askAllUnder(cut);
      questions.atOrUnder(cut).forEach(ZoneWatch::relocate);
    }
    WildcardShadows.Search search = shadows.search(diff, newSerial, this::finish);
    work = search;
    search.run();
    followers.report(change);
  }

  /** There is a new serial, and no transfer says what has changed. */
  private void changedSomehow(int newSerial, boolean recent) {
    adopt(newSerial);
    method = FollowMethod.SERIAL;
    changes.addUnknown();
    shadows.forgetAll();
    questions.all().forEach(question -> question.mayHaveChanged(recent));
    finish();
    followers.report(ZoneChange.whole(apex()));
  }

  /** A server may come back from an outage with other data under the same serial. */
  private void askAll(boolean recovered) {
    shadows.forgetAll();
    questions.all().forEach(question -> question.ask(server.routine()));
    finish();
    if (recovered || trust.isUseless()) {
      followers.report(trust.isBehind() ? ZoneChange.none(apex()) : ZoneChange.whole(apex()));
    }
  }

  private void finish() {
    work = Cancellable.NONE;
    checks.ended(
        outage == null, outage == null ? server.config().checkInterval() : server.retryDelay());
  }
}

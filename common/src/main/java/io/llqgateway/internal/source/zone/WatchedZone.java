package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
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
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One zone with live questions or cached answers. It tells them what its {@link ZoneChecker} finds.
 *
 * <p>What always holds: each question has been asked since the server showed {@link #serial}, is
 * about to be asked, or has had an outage reported.
 */
final class WatchedZone {
  private static final Logger LOG = LoggerFactory.getLogger(WatchedZone.class);

  private static final SourceOutage NO_SERIAL =
      new SourceOutage(SourceOutage.Kind.UNREACHABLE, "the server shows no serial for the zone");

  final ZoneChecker checker;

  private final ZoneServer server;
  private final Question soa;
  private final Runnable whenEmpty;
  private final NameIndex<ZoneWatch> questions = new NameIndex<>();
  private final ZoneFollowers followers = new ZoneFollowers(this, this::closeIfEmpty);
  private final WildcardShadows shadows;
  private final RecentChanges changes;
  private final Cooldown firstRecheck;
  private @Nullable Integer serial;
  private long serialSinceNanos;
  private @Nullable SourceOutage outage;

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
    firstRecheck = new Cooldown(loop, RecentChanges.MAX_LAG);
    firstRecheck.start();
    Duration untilCheck = serial == null ? Duration.ZERO : server.config().checkInterval();
    checker = new ZoneChecker(server, soa, this, untilCheck);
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
    return checker.trust.isBehind();
  }

  boolean isLongBehind() {
    return checker.trust.isLongBehind();
  }

  boolean hasUselessSerial() {
    return checker.trust.isUseless();
  }

  FollowMethod method() {
    return outage != null || serial == null ? FollowMethod.NONE : checker.method();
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

  void remove(Question question) {
    questions.remove(question);
    closeIfEmpty();
  }

  ZoneFollowers followers() {
    return followers;
  }

  private void closeIfEmpty() {
    if (questions.all().isEmpty() && followers.isEmpty()) {
      checker.close();
      whenEmpty.run();
    }
  }

  /** A check has shown a serial. Returns whether that ends an outage. */
  boolean endOutage() {
    boolean recovered = outage != null;
    outage = null;
    server.failedApexes().remove(apex());
    return recovered;
  }

  /** Any name may have changed under the same serial. {@code endCheck} runs before any listener. */
  void mayHaveChanged(Runnable endCheck) {
    changes.addSuspected();
    shadows.askAllUnder(apex());
    endCheck.run();
    followers.report(ZoneChange.whole(apex()));
  }

  void rolledBack(int shown) {
    LOG.warn(
        "The serial of {} at {} has stayed at or below {}, so the zone counts as rolled back",
        apex(),
        IpEndpoint.of(server.config().address()),
        Integer.toUnsignedString(shown));
    questions.all().forEach(ZoneWatch::forgetEarlierAnswers);
  }

  /** A check has shown no serial. */
  void failed(QueryResult result) {
    SourceOutage before = outage;
    SourceOutage cause = Objects.requireNonNullElse(result.outage(), NO_SERIAL);
    SourceOutage failure = new SourceOutage(cause.kind(), cause.reason());
    outage = failure;
    server.failedApexes().put(apex(), true);
    List<ZoneWatch> members = List.copyOf(questions.all());
    if (result.isAnswer() || members.isEmpty()) {
      checker.finish();
    } else {
      // One question stands for all: the server may fail SOA queries alone.
      checker.continueWith(server.promptPolls().ask(members.get(0).question(), this::sampled));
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
    checker.finish();
    if (result.isAnswer() || result.cut() != null) {
      List.copyOf(questions.all()).forEach(ZoneWatch::startOver);
    }
  }

  void apply(ZoneDiff diff, int newSerial) {
    adopt(newSerial);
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
    WildcardShadows.Search search = shadows.search(diff, newSerial, checker::finish);
    checker.continueWith(search);
    search.run();
    followers.report(change);
  }

  /** There is a new serial, and no transfer says what has changed. */
  void changedSomehow(int newSerial, boolean recent) {
    adopt(newSerial);
    changes.addUnknown();
    shadows.forgetAll();
    questions.all().forEach(question -> question.mayHaveChanged(recent));
    checker.finish();
    followers.report(ZoneChange.whole(apex()));
  }

  /** A server may come back from an outage with other data under the same serial. */
  void askAll(boolean recovered) {
    shadows.forgetAll();
    questions.all().forEach(question -> question.ask(server.routine()));
    checker.finish();
    if (recovered || checker.trust.isUseless()) {
      followers.report(
          checker.trust.isBehind() ? ZoneChange.none(apex()) : ZoneChange.whole(apex()));
    }
  }
}

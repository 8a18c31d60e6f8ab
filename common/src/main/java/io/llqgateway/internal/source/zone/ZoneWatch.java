package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.ZoneVersion;
import io.llqgateway.internal.source.poll.PollingWatch;
import io.llqgateway.internal.source.poll.QueryQueue;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * One question at an ordinary DNS server.
 *
 * <pre>
 * State     Event                                       Next
 * LOCATING  the server has authority, and shows an SOA  IN_ZONE
 * LOCATING  any other outcome                           POLLED
 * POLLED    a later search finds a zone                 IN_ZONE
 * IN_ZONE   its query is refused, or has no authority   POLLED
 * any       the question's own query fails              LOCATING, after a pause
 * </pre>
 *
 * <p>It joins its zone before it is first asked, so no change can fall between its first answer and
 * the zone's serial. In a zone it is asked when the zone says so, during a {@link LagWindow}, and
 * when its TTL or the recheck interval has passed.
 */
final class ZoneWatch extends PollingWatch {
  private enum State {
    LOCATING,
    IN_ZONE,
    POLLED
  }

  private static final Backoff SEARCHES =
      new Backoff(Duration.ofSeconds(10), Duration.ofMinutes(5));
  private static final SourceOutage BEHIND =
      new SourceOutage(SourceOutage.Kind.BEHIND, "the zone's serial has gone back");

  private final ZoneSource source;
  private final ZoneServer server;
  private State state = State.LOCATING;

  /** Set only in IN_ZONE. */
  private @Nullable WatchedZone zone;

  private @Nullable ZoneLocator locator;
  private @Nullable LagWindow lag;

  /** A second query that the last result has made necessary. */
  private Cancellable followUp = Cancellable.NONE;

  /** Set only between a failed query and the next search for its zone or answer to a poll. */
  private @Nullable ZoneVersion versionBeforeFailure;

  /**
   * Set if the reported answers are a denial whose own SOA record shows an older serial than the
   * zone's.
   */
  private @Nullable Integer oldDenialSerial;

  private int answeredAtSerial;
  private boolean fromCache;
  private int searches;
  private long nextSearchNanos;

  ZoneWatch(ZoneSource source, ZoneServer server, Question question, SourceListener listener) {
    super(server.loop(), question, listener, server.config().observer());
    this.source = source;
    this.server = server;
  }

  @Override
  protected void begin() {
    locate(server.opened());
  }

  @Override
  public void audit() {
    if (state == State.POLLED) {
      hurry(server.promptPolls());
    } else if (zone != null && zone.outage() == null) {
      hurry(server.changes());
    }
  }

  @Override
  public @Nullable ZoneVersion version() {
    if (zone == null) {
      return versionBeforeFailure;
    }
    int serial = isAsking() ? answeredAtSerial : zone.serial();
    return new ZoneVersion(zone.apex(), oldDenialSerial != null ? oldDenialSerial : serial);
  }

  @Override
  public boolean matchesVersion() {
    return zone != null
        && !isAsking()
        && (zone.changes().names(question) || !zone.changes().mayLag(question.name()));
  }

  @Override
  protected void due() {
    switch (state) {
      case LOCATING -> locate(server.routine());
      case IN_ZONE -> ask(server.routine());
      case POLLED -> ask(server.polls());
    }
  }

  @Override
  protected void ended() {
    leave();
    source.forget(this);
  }

  Question question() {
    return question;
  }

  /** How a POLLED question is followed; NONE while that fails. */
  FollowMethod pollingMethod() {
    return !isLive()
        ? FollowMethod.NONE
        : fromCache ? FollowMethod.POLLING_A_CACHE : FollowMethod.POLLING;
  }

  /** A transfer has shown a change at this name, which is one of its answers if {@code named}. */
  void nameChanged(boolean named) {
    if (named) {
      openLagWindow(/* named= */ true, /* recent= */ true);
    }
    hurry(server.changes());
  }

  /** Its answers may have changed in a way that no transfer shows. */
  void mayHaveChanged(boolean recent) {
    openLagWindow(/* named= */ false, recent);
    ask(server.routine());
  }

  /** Reports the zone's outage, and sends no query until the zone asks for one. */
  void suspend(WatchedZone failedZone, SourceOutage outage) {
    if (zone == failedZone) {
      stopAsking();
      lose(outage);
    }
  }

  /** Looks for its zone again, and meanwhile stays in the one that it has. */
  void relocate() {
    locate(server.routine());
  }

  void startOver() {
    leave();
    locate(server.routine());
  }

  @Override
  protected void asked(QueryResult result) {
    followUp.cancel();
    if (result.kind() == QueryResult.Kind.SERVER_FAILURE && question.type() != Type.CNAME) {
      // The name may be an alias whose target fails, and the alias alone is the answer.
      Question alias = new Question(question.name(), Type.CNAME, question.dnsClass());
      followUp =
          (zone == null ? server.polls() : server.routine())
              .ask(alias, found -> read(found.records().isEmpty() ? result : found));
    } else {
      read(result);
    }
  }

  private void read(QueryResult result) {
    WatchedZone in = zone;
    SourceOutage outage = result.outage();
    DnsName cut = result.cut();
    if (in != null && !isAsking()) {
      answeredAtSerial = in.serial();
    }
    if (outage == null) {
      if (in == null) {
        polled(result);
      } else {
        answeredIn(in, result, /* serialChecked= */ false);
      }
    } else if (in != null
        && cut != null
        && question.name().isUnder(cut)
        && cut.isUnder(in.apex())
        && !cut.equals(in.apex())) {
      // It stays in the parent zone, whose serial shows when the delegation ends.
      in.changes().forget(question.name());
      if (lag != null) {
        lag.delegated();
      }
      askLater(in, result, /* overruled= */ false);
      lose(outage);
    } else if (in != null
        && (result.kind() == QueryResult.Kind.LAME || result.kind() == QueryResult.Kind.REFUSED)) {
      // A forwarder may show a zone's SOA record, and answer for this name only as a resolver.
      ZoneVersion last = version();
      startPolling(server.polls());
      versionBeforeFailure = last;
    } else {
      retryLater();
      lose(new SourceOutage(outage.kind(), outage.reason()));
    }
  }

  private void polled(QueryResult answer) {
    fromCache = !answer.isAuthoritative();
    versionBeforeFailure = null;
    alarm.setIn(server.config().checkInterval());
    if (locator == null && server.loop().nowNanos() - nextSearchNanos >= 0) {
      relocate();
    }
    report(answer.records(), !fromCache);
  }

  /**
   * Reports the answer, unless it undoes a change, repeats one that a transfer overruled, or
   * contradicts a transfer now.
   */
  private void answeredIn(WatchedZone in, QueryResult answer, boolean serialChecked) {
    searches = 0;
    RecordSet before = reported();
    boolean differs = before != null && !before.equals(answer.records());
    DnsRecord soa = answer.soa();
    boolean otherZone = soa != null && !soa.name().equals(in.apex());
    Conflict conflict = in.changes().conflictWith(question, answer);
    boolean undoes =
        before != null && differs && !otherZone && (in.isBehind() || goesBack(in, before, answer));
    if (before != null && undoes) {
      askLater(in, answer, /* overruled= */ true);
      if (in.isLongBehind()) {
        lose(BEHIND);
      } else {
        report(before, /* trueTtls= */ true);
      }
    } else if (before != null && differs && lag != null && lag.repeatsOverruled(answer.records())) {
      askLater(in, answer, /* overruled= */ true);
      report(in.changes().applyTo(question, before), /* trueTtls= */ true);
    } else if (conflict != null && !serialChecked) {
      // The answer may be newer than the transfers. After one more check it cannot be.
      askLater(in, answer, /* overruled= */ true);
      followUp = in.afterNextCheck(() -> answeredIn(in, answer, /* serialChecked= */ true));
    } else if (conflict != null) {

      oldDenialSerial = null;
      overrule(in, answer.records(), conflict);
    } else {
      boolean unforeseen = differs && isLive() && (lag == null || !lag.isOpen());
      if (differs && lag == null) {
        lag = new LagWindow(server.loop());
      }
      if (lag != null && before != null && !before.isIdenticalTo(answer.records())) {
        lag.changed(before, in.serialOf(answer), hasAllTransfers(in));
      }
      askLater(in, answer, /* overruled= */ false);
      if (unforeseen) {
        in.changedWithoutSerial();
      } else if (before != null
          && differs
          && !in.changes().applyTo(question, before).equals(answer.records())) {
        // The answer may be ahead of the serial, by which other servers are judged.
        in.checkSoon();
      }
      // Either may mean that the server has gained a zone that holds this name.
      if (otherZone || unforeseen) {
        relocate();
      }
      boolean oldDenial =
          soa != null
              && !otherZone
              && Soa.isAfter(in.serial(), Soa.serial(soa))
              && !in.changes().names(question);
      oldDenialSerial = soa != null && oldDenial ? Soa.serial(soa) : null;
      report(answer.records(), /* trueTtls= */ true);
    }
  }

  /** Whether transfers have shown every change that this question's answers may still lag. */
  private boolean hasAllTransfers(WatchedZone in) {
    return !in.changes().hasUnknownChange()
        && (in.changes().names(question) || in.untilFirstRecheck() == Long.MAX_VALUE);
  }

  private boolean goesBack(WatchedZone in, RecordSet before, QueryResult answer) {
    if (lag == null || in.hasUselessSerial()) {
      return false;
    }
    // A denial shows its own serial.
    DnsRecord soa = answer.soa();
    boolean newer = soa != null && Soa.isAfter(Soa.serial(soa), in.serial());
    return (!newer && lag.goesBack(before, answer.records(), in.serial(), hasAllTransfers(in)))
        || (soa != null && !in.changes().names(question) && lag.predates(soa));
  }

  /** Reports the answer with the transfers' changes applied. */
  private void overrule(WatchedZone in, RecordSet answered, Conflict conflict) {
    RecordSet corrected = conflict.correct(answered);
    if (conflict.nameExists() || question.name().equals(in.apex())) {
      noteOverruled(in, answered);
      report(corrected, /* trueTtls= */ true);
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
                    in.changes().forget(supplied);
                    if (supplied.isEmpty()) {
                      noteOverruled(in, answered);
                    }
                    report(corrected.plus(supplied), /* trueTtls= */ true);
                  }
                });
  }

  private void noteOverruled(WatchedZone in, RecordSet answered) {
    if (lag != null) {
      lag.overruled(answered, in.serial());
    }
  }

  private void askLater(WatchedZone in, QueryResult result, boolean overruled) {
    if (overruled) {
      // The answer may be the newer of the two, which a new serial would show.
      in.checkSoon();
      if (lag == null || !lag.isOpen()) {
        openLagWindow(/* named= */ true, /* recent= */ true);
      }
    }
    long interval = server.config().checkInterval().toNanos();
    long ttl = TimeUnit.SECONDS.toNanos(Math.max(1, result.ttlSeconds()));
    long wait = in.hasUselessSerial() ? interval : Math.max(ttl, interval);
    wait =
        Math.min(
            wait, Math.min(server.config().recheckInterval().toNanos(), in.untilFirstRecheck()));
    if (lag != null && lag.isOpen()) {
      wait = Math.min(wait, lag.nextGapNanos());
    } else if (lag != null && lag.isSpent()) {
      lag = null;
    }
    alarm.setIn(wait);
  }

  private void openLagWindow(boolean named, boolean recent) {
    lag = lag == null ? new LagWindow(server.loop()) : lag;
    lag.open(named, recent);
  }

  private void locate(QueryQueue queue) {
    stopLocating();
    if (!isClosed()) {
      locator = new ZoneLocator(server, queue, question, result -> located(result, queue));
    }
  }

  private void located(QueryResult result, QueryQueue queue) {
    locator = null;
    DnsRecord soa = result.soa();
    boolean silent = result.kind() == QueryResult.Kind.NO_REPLY;
    if (soa != null) {
      if (zone == null || !zone.apex().equals(soa.name())) {
        join(soa, queue);
      }
    } else if (state == State.POLLED) {
      searchLater();
    } else if (!(silent && state == State.IN_ZONE)) {
      startPolling(queue == server.opened() ? server.promptPolls() : server.polls());
      // A server may ignore SOA queries alone, but another server should be tried meanwhile.
      if (silent) {
        lose(Objects.requireNonNull(result.outage()));
      }
    }
  }

  private void startPolling(QueryQueue queue) {
    leave();
    state = State.POLLED;
    source.setPolled(this, true);
    searchLater();
    ask(queue);
  }

  private void searchLater() {
    nextSearchNanos = server.loop().nowNanos() + SEARCHES.nanos(searches++);
  }

  private void join(DnsRecord soa, QueryQueue queue) {
    leave();
    WatchedZone found = source.zoneOf(soa);
    state = State.IN_ZONE;
    zone = found;
    answeredAtSerial = Soa.serial(soa);
    found.add(question, this);
    SourceOutage outage = found.outage();
    if (outage != null) {
      found.checkSoon();
      lose(outage);
      return;
    }
    if (found.changes().mayLag(question.name()) && !found.changes().names(question)) {
      openLagWindow(/* named= */ false, /* recent= */ false);
    }
    ask(queue);
    if (Soa.isAfter(found.serial(), Soa.serial(soa))) {
      // The zone has changed since this reply, perhaps by a new zone cut above the name.
      relocate();
    } else if (Soa.isAfter(Soa.serial(soa), found.serial())) {
      found.checkSoon();
    }
  }

  private void retryLater() {
    ZoneVersion last = version();
    leave();
    versionBeforeFailure = last;
    alarm.setIn(server.retryDelay());
  }

  private void leave() {
    stopAsking();
    state = State.LOCATING;
    source.setPolled(this, false);
    versionBeforeFailure = null;
    oldDenialSerial = null;
    if (lag != null) {
      lag.leftZone();
    }
    if (zone != null) {
      zone.remove(question);
      zone = null;
    }
  }

  private void stopAsking() {
    pause();
    followUp.cancel();
    stopLocating();
  }

  private void stopLocating() {
    if (locator != null) {
      locator.cancel();
      locator = null;
    }
  }
}

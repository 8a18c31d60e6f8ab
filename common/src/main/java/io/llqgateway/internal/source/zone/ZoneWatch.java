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

  private final ZoneSource source;
  private final ZoneServer server;
  private State state = State.LOCATING;

  /** Set only in IN_ZONE. */
  private @Nullable ZoneMember member;

  private @Nullable ZoneLocator locator;
  private @Nullable LagWindow lag;

  /** Asks for the alias, after the question itself has failed. */
  private Cancellable aliasQuery = Cancellable.NONE;

  /** Set only between a failed query and the next search for its zone or answer to a poll. */
  private @Nullable ZoneVersion versionBeforeFailure;

  private boolean aheadBeforeFailure;

  /** How the last answer that counted was asked for; null unless it had authority. */
  private @Nullable QueryForm answeredIn;

  private @Nullable Dispute dispute;
  private boolean overruling;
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
    } else if (member != null && member.zone.outage() == null) {
      hurry(server.changes());
    }
  }

  @Override
  public boolean isAuditing() {
    return super.isAuditing() || isDeciding() || (member != null && member.isWaiting());
  }

  @Override
  public @Nullable ZoneVersion version() {
    return member == null ? versionBeforeFailure : member.version();
  }

  @Override
  public boolean matchesVersion() {
    if (member == null || !member.isUpToDate() || isOverruling() || dispute != null) {
      return false;
    }
    RecentChanges changes = member.zone.changes();
    return changes.names(question) || !changes.mayLag(question.name());
  }

  @Override
  public boolean isOverruling() {
    return overruling;
  }

  void setOverruling(boolean isOverruling) {
    overruling = isOverruling;
  }

  @Override
  public boolean mayPassVersion() {
    return member == null ? aheadBeforeFailure : member.mayBeAheadOfSerial();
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

  @Nullable RecordSet lastAnswers() {
    return reported();
  }

  boolean hasQuery() {
    return isAsking() || isDeciding();
  }

  private boolean isDeciding() {
    return dispute != null && dispute.isAsking();
  }

  boolean isFollowing() {
    return isLive();
  }

  /** Reports records that came with their true TTLs. */
  void publish(RecordSet records) {
    report(records, /* trueTtls= */ true);
  }

  void suspended(SourceOutage outage) {
    lose(outage);
  }

  void askIn(long nanos) {
    lag = lag != null && lag.isSpent() ? null : lag;
    alarm.setIn(nanos);
  }

  /** It outlasts the membership of a zone, but not its own use. */
  @Nullable LagWindow lag() {
    return lag;
  }

  LagWindow newOrPresentLag() {
    lag = lag == null ? new LagWindow(server.loop()) : lag;
    return lag;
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
      newOrPresentLag().open(/* named= */ true, /* recent= */ true);
    }
    hurry(server.changes());
  }

  /** Its answers may have changed in a way that no transfer shows. */
  void mayHaveChanged(boolean recent) {
    newOrPresentLag().open(/* named= */ false, recent);
    ask(server.routine());
  }

  void forgetEarlierAnswers() {
    if (lag != null) {
      lag.forgetAnswers();
    }
  }

  /** Reports the zone's outage, and sends no query until the zone asks for one. */
  void suspend(WatchedZone failedZone, SourceOutage outage) {
    if (member != null && member.zone == failedZone) {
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
    cancelSecondQuery();
    QueryForm form = member == null ? QueryForm.WITH_RD : QueryForm.PLAIN;
    if (result.kind() == QueryResult.Kind.SERVER_FAILURE && question.type() != Type.CNAME) {
      // The name may be an alias whose target fails, and the alias alone is the answer.
      aliasQuery =
          (member == null ? server.polls() : server.routine())
              .ask(
                  form.forAlias().sent(question),
                  found -> compare(found.records().isEmpty() ? result : found, form.forAlias()));
    } else {
      compare(result, form);
    }
  }

  private void compare(QueryResult result, QueryForm form) {
    if (answeredIn != null
        && answeredIn != form
        && result.isAnswer()
        && result.isAuthoritative()
        && !result.records().equals(reported())) {
      dispute = dispute == null ? new Dispute(server, this, answeredIn) : dispute;
      dispute.decide(result, agreed -> readIn(form, agreed), this::readInEarlierForm);
    } else {
      readIn(form, result);
    }
  }

  private void readIn(QueryForm form, QueryResult result) {
    if (result.isAnswer()) {
      answeredIn = result.isAuthoritative() ? form : null;
      dispute = null;
    }
    read(result);
  }

  private void readInEarlierForm(QueryResult result) {
    if (member != null && !newOrPresentLag().isOpen()) {
      newOrPresentLag().open(/* named= */ false, /* recent= */ true);
    }
    read(result);
  }

  private void cancelSecondQuery() {
    aliasQuery.cancel();
    if (dispute != null) {
      dispute.cancelQuery();
    }
  }

  private void read(QueryResult result) {
    ZoneMember in = member;
    SourceOutage outage = result.outage();
    DnsName cut = result.cut();
    if (in != null && outage != null) {
      in.failed();
    }
    if (outage == null) {
      if (in == null) {
        polled(result);
      } else {
        searches = 0;
        in.answered(result);
      }
    } else if (in != null
        && cut != null
        && question.name().isUnder(cut)
        && cut.isUnder(in.zone.apex())
        && !cut.equals(in.zone.apex())) {
      in.referred(result);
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
    aheadBeforeFailure = false;
    versionBeforeFailure = null;
    alarm.setIn(server.config().checkInterval());
    // The searches may have failed only because of the outage.
    boolean recovered = !isLive() && (reported() != null || searches > 1);
    searches = recovered ? 0 : searches;
    if (locator == null && (recovered || server.loop().nowNanos() - nextSearchNanos >= 0)) {
      relocate();
    }
    RecordSet before = reported();
    overruling =
        before != null && lag != null && lag.holdsBack(before, answer, server.isKnownToLag());
    report(before != null && overruling ? before : answer.records(), !fromCache);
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
      if (member == null || !member.zone.apex().equals(soa.name())) {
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
    member = new ZoneMember(this, server, found, Soa.serial(soa));
    found.add(question, this);
    SourceOutage outage = found.outage();
    if (outage != null) {
      found.checker.checkSoon();
      lose(outage);
      return;
    }
    if (found.changes().mayLag(question.name()) && !found.changes().names(question)) {
      newOrPresentLag().open(/* named= */ false, /* recent= */ false);
    }
    ask(queue);
    if (Soa.isAfter(found.serial(), Soa.serial(soa))) {
      // The zone has changed since this reply, perhaps by a new zone cut above the name.
      relocate();
    } else if (Soa.isAfter(Soa.serial(soa), found.serial())) {
      found.checker.checkSoon();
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
    if (lag != null) {
      lag.transfersMayBeForgotten();
    }
    if (member != null) {
      aheadBeforeFailure = member.mayBeAheadOfSerial();
      member.zone.remove(question);
      member = null;
    }
  }

  private void stopAsking() {
    pause();
    cancelSecondQuery();
    if (member != null) {
      member.cancel();
    }
    stopLocating();
  }

  private void stopLocating() {
    if (locator != null) {
      locator.cancel();
      locator = null;
    }
  }
}

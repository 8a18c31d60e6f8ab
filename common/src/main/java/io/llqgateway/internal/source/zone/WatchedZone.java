package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One zone with live questions. It runs one check at a time: the serial, then the transfer, then
 * the search for names that a wildcard now answers differently.
 *
 * <p>What always holds: each question has been answered from the version {@link #serial} or a later
 * one, is about to be asked, or has had an outage reported.
 */
final class WatchedZone {
  private static final Logger LOG = LoggerFactory.getLogger(WatchedZone.class);

  private static final long SHORTEST_GAP_NANOS = TimeUnit.MILLISECONDS.toNanos(5);
  private static final long LONGEST_GAP_NANOS = TimeUnit.MILLISECONDS.toNanos(500);
  private static final Duration TRANSFER_PAUSE = Duration.ofMinutes(1);
  private static final int FAILURES_BEFORE_PAUSE = 2;

  private final ZoneServer server;
  private final Question soa;
  private final Runnable whenEmpty;
  private final NameIndex<ZoneWatch> questions = new NameIndex<>();
  private final WildcardShadows shadows;
  private final Alarm nextCheck;
  private final Cooldown transferPause;
  private int serial;
  private @Nullable SourceOutage outage;
  private @Nullable Cancellable work;
  private boolean checkRequested;
  private long checkStartNanos;
  private long gapNanos = SHORTEST_GAP_NANOS;
  private int failedTransfers;

  WatchedZone(ZoneServer server, Question soa, int serial, Runnable whenEmpty) {
    this.server = server;
    this.soa = soa;
    this.serial = serial;
    this.whenEmpty = whenEmpty;
    this.shadows = new WildcardShadows(server, soa, questions);
    this.transferPause = new Cooldown(server.loop(), TRANSFER_PAUSE);
    this.nextCheck = new Alarm(server.loop(), this::check);
    this.checkStartNanos = server.loop().nowNanos() - gapNanos;
    nextCheck.setIn(server.config().checkInterval());
  }

  DnsName apex() {
    return soa.name();
  }

  /** Why the zone cannot be followed at present, if so. */
  @Nullable SourceOutage outage() {
    return outage;
  }

  boolean isPast(int otherSerial) {
    return Soa.isAfter(serial, otherSerial);
  }

  void add(Question question, ZoneWatch member) {
    questions.put(question, member);
  }

  void remove(Question question) {
    questions.remove(question);
    if (questions.all().isEmpty()) {
      nextCheck.cancel();
      if (work != null) {
        work.cancel();
      }
      whenEmpty.run();
    }
  }

  /**
   * Requests a check. One that is under way may have read the serial too early, so another follows
   * it.
   */
  void checkSoon() {
    checkRequested = true;
    if (work == null) {
      nextCheck.setWithin(checkStartNanos + gapNanos - server.loop().nowNanos());
    }
  }

  private void check() {
    long now = server.loop().nowNanos();
    // The gap doubles while requested checks come close together and find no change.
    boolean flooded = checkRequested && now - checkStartNanos < 2 * LONGEST_GAP_NANOS;
    gapNanos = flooded ? Math.min(2 * gapNanos, LONGEST_GAP_NANOS) : SHORTEST_GAP_NANOS;
    checkRequested = false;
    checkStartNanos = now;
    work = server.serials().ask(soa, this::checked);
  }

  private void checked(QueryResult result) {
    SourceOutage before = outage;
    SourceOutage failure = result.outage();
    DnsRecord found = result.soa();
    outage = failure;
    if (failure != null) {
      finish();
      if (before == null || before.kind() != failure.kind()) {
        List.copyOf(questions.all()).forEach(question -> question.suspend(this, failure));
      }
    } else if (found == null || !found.name().equals(apex())) {
      // The name is no longer the top of a zone.
      List.copyOf(questions.all()).forEach(ZoneWatch::startOver);
    } else if (before != null) {
      // The server may have come back with other data under the same serial.
      askAll(Soa.serial(found));
    } else if (Soa.serial(found) == serial) {
      finish();
    } else {
      gapNanos = SHORTEST_GAP_NANOS;
      follow(Soa.serial(found));
    }
  }

  private void follow(int newSerial) {
    boolean transfersPaused = failedTransfers >= FAILURES_BEFORE_PAUSE && !transferPause.isOver();
    if (transfersPaused || !Soa.isAfter(newSerial, serial)) {
      askAll(newSerial);
      return;
    }
    DnsExchange.Callback<ZoneDiff> callback =
        Callbacks.of(diff -> apply(diff, newSerial), reason -> transferFailed(reason, newSerial));
    work = new ZoneTransfer(server, soa, serial, callback);
  }

  private void transferFailed(String reason, int newSerial) {
    transferPause.start();
    if (++failedTransfers == FAILURES_BEFORE_PAUSE) {
      LOG.warn(
          "No IXFR of {} from {} ({}), so each change asks all its live questions again",
          apex(),
          IpEndpoint.of(server.config().address()),
          reason);
    }
    askAll(newSerial);
  }

  private void apply(ZoneDiff diff, int newSerial) {
    failedTransfers = 0;
    if (Soa.isAfter(newSerial, diff.newestSerial())) {
      askAll(newSerial);
      return;
    }
    // The transfer may be ahead of the server that answers queries, so its serial is not adopted.
    serial = newSerial;
    checkRequested |= diff.newestSerial() != newSerial;
    ZoneWatch ofSoa = questions.get(soa);
    if (ofSoa != null) {
      ofSoa.nameChanged();
    }
    diff.subtrees.forEach(shadows::askAllUnder);
    for (DnsName cut : diff.delegations) {
      shadows.askAllUnder(cut);
      questions.atOrUnder(cut).forEach(ZoneWatch::relocate);
    }
    for (DnsName name : diff.names) {
      questions.at(name).forEach(ZoneWatch::nameChanged);
    }
    WildcardShadows.Search search = shadows.search(diff, newSerial, this::finish);
    work = search;
    search.run();
  }

  private void askAll(int newSerial) {
    serial = newSerial;
    shadows.askAllUnder(apex());
    finish();
  }

  private void finish() {
    work = null;
    Duration interval = outage == null ? server.config().checkInterval() : server.retryDelay();
    nextCheck.setIn(checkStartNanos + interval.toNanos() - server.loop().nowNanos());
    if (checkRequested) {
      checkSoon();
    }
  }
}

package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.QueryResult;
import java.time.Duration;
import java.util.function.Consumer;

/**
 * Checks one zone: it asks for the serial, and for a transfer where that may tell more. The {@link
 * WatchedZone} acts on what it finds, and ends each check with {@link #finish}.
 */
final class ZoneChecker {
  final SerialTrust trust;

  private final ZoneServer server;
  private final Question soa;
  private final WatchedZone zone;
  private final CheckSchedule checks;
  private final TransferPolicy transfers;
  private Cancellable work = Cancellable.NONE;
  private boolean notified;
  private boolean transferRequested;
  private FollowMethod method = FollowMethod.SERIAL;

  ZoneChecker(ZoneServer server, Question soa, WatchedZone zone, Duration untilFirst) {
    this.server = server;
    this.soa = soa;
    this.zone = zone;
    trust = new SerialTrust(server.loop());
    transfers = new TransferPolicy(server, soa.name());
    checks = new CheckSchedule(server.loop(), untilFirst, this::check);
  }

  /** How the last change was found. */
  FollowMethod method() {
    return trust.isUseless() ? FollowMethod.POLLING : method;
  }

  /** Whether the zone's serial is from a check that began after that time. */
  boolean hasShownSerialSince(long nanos) {
    return checks.hasSucceededSince(nanos);
  }

  /** Whether a transfer can be expected to tell if an answer is newer than the last one. */
  boolean transfersMayExplain() {
    return !transfers.hasLatelyFailed();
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

  /** As {@link #afterNextCheck}, with a transfer even if the SOA query shows no new serial. */
  Cancellable afterNextTransfer(Runnable task) {
    transferRequested = true;
    return afterNextCheck(task);
  }

  /** The check goes on with this step. */
  void continueWith(Cancellable step) {
    work = step;
  }

  /** Ends the check that is under way. */
  void finish() {
    work = Cancellable.NONE;
    boolean succeeded = zone.outage() == null;
    checks.ended(succeeded, succeeded ? server.config().checkInterval() : server.retryDelay());
  }

  void close() {
    checks.cancel();
    work.cancel();
  }

  private void check() {
    boolean afterNotify = notified;
    boolean withTransfer = transferRequested;
    transferRequested = false;
    notified = false;
    zone.changes().expire();
    work = server.serials().ask(soa, result -> checked(result, afterNotify, withTransfer));
  }

  private void checked(QueryResult result, boolean afterNotify, boolean withTransfer) {
    DnsRecord record = result.soa();
    if (record == null || !record.name().equals(soa.name())) {
      zone.failed(result);
      return;
    }
    int shown = Soa.serial(record);
    boolean recovered = zone.endOutage();
    if (!zone.hasSerial()) {
      finish();
      zone.offer(shown);
    } else if (!recovered && transfers.mayBeCached(zone.serial(), shown, afterNotify)) {
      checkByTransfer(shown, afterNotify);
    } else if (!recovered && withTransfer && !Soa.isAfter(shown, zone.serial())) {
      explainByTransfer(shown, afterNotify);
    } else {
      judge(shown, afterNotify, recovered);
    }
  }

  /** The SOA query shows no new serial, but its reply may be from a cache. */
  private void checkByTransfer(int shown, boolean afterNotify) {
    int held = zone.serial();
    if (shown == held && transfers.isPaused()) {
      notifiedOnly();
      return;
    }
    transfer(
        diff -> {
          transfers.foundHiddenSerial(diff.newestSerial() != held);
          if (transfers.isSoaCached()) {
            zone.changes().sawCache();
          }
          takeSerialOf(diff, afterNotify, /* prompt= */ afterNotify || shown == held);
        },
        reason -> {
          if (shown == held) {
            transfers.failed(reason);
            notifiedOnly();
          } else {
            judge(shown, afterNotify, /* recovered= */ false);
          }
        });
  }

  /**
   * An answer has changed and the SOA query shows no new serial, but a replica may have answered
   * it.
   */
  private void explainByTransfer(int shown, boolean afterNotify) {
    transfer(
        diff -> takeSerialOf(diff, afterNotify, /* prompt= */ afterNotify),
        reason -> {
          if (shown == zone.serial()) {
            transfers.failed(reason);
          }
          judge(shown, afterNotify, /* recovered= */ false);
        });
  }

  /** The transfer counts in place of the SOA query. */
  private void takeSerialOf(ZoneDiff diff, boolean afterNotify, boolean prompt) {
    if (diff.newestSerial() == zone.serial()) {
      judge(zone.serial(), afterNotify, /* recovered= */ false);
    } else {
      trust.advanced();
      advancing(prompt);
      apply(diff, diff.newestSerial(), afterNotify);
    }
  }

  /** Neither the serial nor a transfer says whether a NOTIFY stands for a change. */
  private void notifiedOnly() {
    transfers.foundHiddenSerial(false);
    zone.mayHaveChanged(
        () -> judge(zone.serial(), /* afterNotify= */ true, /* recovered= */ false));
  }

  private void transfer(Consumer<ZoneDiff> done, Consumer<String> failed) {
    work = new ZoneTransfer(server, soa, zone.serial(), Callbacks.of(done, failed));
  }

  private void advancing(boolean prompt) {
    checks.foundChange();
    method = prompt ? FollowMethod.NOTIFY_AND_IXFR : FollowMethod.SERIAL;
  }

  private void judge(int shown, boolean afterNotify, boolean recovered) {
    switch (trust.judge(zone.serial(), shown)) {
      case NEWER -> {
        advancing(afterNotify);
        if (recovered || transfers.isPaused()) {
          changedSomehow(shown, afterNotify);
        } else {
          transfer(
              diff -> apply(diff, shown, afterNotify),
              reason -> {
                transfers.failed(reason);
                changedSomehow(shown, afterNotify);
              });
        }
      }
      case ROLLED_BACK -> {
        zone.rolledBack(shown);
        changedSomehow(shown, /* recent= */ false);
      }
      case ASK_ALL -> zone.askAll(recovered);
      case SAME -> {
        if (recovered) {
          zone.askAll(/* recovered= */ true);
        } else {
          finish();
        }
      }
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
    if (diff.newestSerial() != newSerial) {
      notified |= recent;
      checkSoon();
    }
    zone.apply(diff, newSerial);
  }

  private void changedSomehow(int newSerial, boolean recent) {
    method = FollowMethod.SERIAL;
    zone.changedSomehow(newSerial, recent);
  }
}

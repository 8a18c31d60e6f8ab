package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.LinkCounts;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * One question of a proxied zone, followed for subscribers.
 *
 * <p>Its first report waits until the devices have had the time to answer once, which is under half
 * a second. An earlier, partial set would be a false remove for a subscriber that already holds
 * records: one that outlived a restart, or an edge that comes from another gateway.
 */
final class LinkWatch implements Watch {
  private static final Duration SEND_DEADLINE = Duration.ofSeconds(3);
  private static final Duration RETRY_WHEN_FULL = Duration.ofSeconds(5);

  private final ProxiedZone zone;
  private final Querier querier;
  private final Question question;
  private final ChangeReporter reporter;
  private final Consumer<LinkWatch> closed;
  private final Alarm start;
  private final Alarm deadline;
  private @Nullable LinkLookup lookup;

  LinkWatch(
      ProxiedZone zone, Question question, SourceListener listener, Consumer<LinkWatch> closed) {
    this.zone = zone;
    this.querier = zone.querier();
    this.question = question;
    this.reporter = new ChangeReporter(listener);
    this.closed = closed;
    this.start = new Alarm(querier.loop, this::start);
    this.deadline = new Alarm(querier.loop, this::overdue);
    start.setIn(0);
  }

  /** The zone's own records may have changed. */
  void reload() {
    if (lookup == null) {
      start.setWithin(0);
    }
  }

  private void start() {
    List<DnsRecord> immediate = zone.immediateAnswers(question);
    if (immediate != null) {
      reporter.report(RecordSet.of(immediate));
    } else if (querier.watchPlaces.tryAcquire()) {
      lookup = LinkLookup.subscribed(zone, zone.onLink(question), this::update);
    } else {
      start.setIn(Backoff.jitter(querier.loop, RETRY_WHEN_FULL.toNanos()));
      refuse();
    }
  }

  private void update() {
    LinkLookup current = Objects.requireNonNull(lookup);
    List<DnsRecord> shown = current.update();
    SourceOutage outage = current.outage();
    if (outage != null) {
      deadline.cancel();
      reporter.lose(outage);
    } else if (reporter.isLive() || current.isSettled()) {
      report(shown);
    } else {
      deadline.setWithin(SEND_DEADLINE.toNanos());
    }
  }

  /** A question that was never sent is a failure, not an empty set. */
  private void overdue() {
    LinkLookup current = Objects.requireNonNull(lookup);
    if (current.isCollected()) {
      report(current.update());
    } else {
      refuse();
    }
  }

  private void refuse() {
    querier.counts.add(LinkCounts.Event.QUESTION_REFUSED, 1);
    reporter.lose(Querier.BUSY);
  }

  private void report(List<DnsRecord> shown) {
    deadline.cancel();
    List<DnsRecord> records = zone.translate(question.name(), shown);
    reporter.report(
        RecordSet.of(question.type() == Type.NSEC ? TypeBitmaps.describe(records) : records)
            .filter(question::isAnsweredBy));
  }

  @Override
  public void audit() {
    if (lookup != null) {
      lookup.reconfirm();
    }
  }

  @Override
  public void close() {
    reporter.close();
    start.cancel();
    deadline.cancel();
    if (lookup != null) {
      lookup.close();
      lookup = null;
      querier.watchPlaces.release();
    }
    closed.accept(this);
  }
}

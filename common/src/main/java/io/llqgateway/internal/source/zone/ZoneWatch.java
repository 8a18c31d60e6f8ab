package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.poll.PollingWatch;
import io.llqgateway.internal.source.poll.QueryQueue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * One live question. It finds its zone and joins it before it is first asked, so no change can fall
 * between its first answer and the zone's serial.
 */
final class ZoneWatch extends PollingWatch {
  private static final long SHORTEST_TTL_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final long LONGEST_TTL_SECONDS = 3600;

  private final ZoneSource source;
  private final ZoneServer server;
  private @Nullable WatchedZone zone;
  private @Nullable Cancellable locating;
  private boolean namedByTransfer;

  /** The server answers but shows no SOA, so there is no serial to watch. */
  private boolean zoneless;

  ZoneWatch(ZoneSource source, ZoneServer server, Question question, SourceListener listener) {
    super(server.loop(), question, listener, server.config().observer(), /* trueTtls= */ true);
    this.source = source;
    this.server = server;
  }

  @Override
  protected void begin() {
    locate(server.opened());
  }

  @Override
  public void audit() {
    if (zoneless || (zone != null && zone.outage() == null)) {
      hurry(server.changes());
    }
  }

  @Override
  protected void due() {
    if (zone == null && !zoneless) {
      locate(server.routine());
    } else {
      ask(server.routine());
    }
  }

  @Override
  protected void asked(QueryResult result, boolean changed) {
    if (result.outage() != null) {
      retryLater();
      return;
    }
    long interval = server.config().checkInterval().toNanos();
    long ttl = TimeUnit.SECONDS.toNanos(Math.min(result.ttlSeconds(), LONGEST_TTL_SECONDS));
    alarm.setIn(zoneless ? interval : Math.max(ttl, Math.max(interval, SHORTEST_TTL_NANOS)));
    // Either may mean that the server has gained a zone that holds this name.
    DnsRecord soa = result.soa();
    boolean otherZone = soa != null && (zone == null || !soa.name().equals(zone.apex()));
    boolean unforeseen = changed && !namedByTransfer;
    namedByTransfer &= isAsking();
    if (otherZone || unforeseen) {
      relocate();
    }
  }

  @Override
  protected void ended() {
    leave();
    source.forget(this);
  }

  /** A transfer has shown a change at this very name. */
  void nameChanged() {
    namedByTransfer = true;
    hurry(server.changes());
  }

  /** Reports the zone's outage, and sends no query until the zone asks for one. */
  void suspend(WatchedZone failedZone, SourceOutage outage) {
    if (zone == failedZone) {
      pause();
      stopLocating();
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

  private void locate(QueryQueue queue) {
    stopLocating();
    // A DS record belongs to the parent's side of a zone cut (RFC 4035 §3.1.4.1).
    locateFrom(question.type() == Type.DS ? question.name().parent() : question.name(), queue);
  }

  private void locateFrom(DnsName name, QueryQueue queue) {
    Question soa = new Question(name, Type.SOA, question.dnsClass());
    locating = queue.ask(soa, result -> located(name, result, queue));
  }

  private void located(DnsName name, QueryResult result, QueryQueue queue) {
    locating = null;
    SourceOutage outage = result.outage();
    DnsRecord soa = result.soa();
    if (outage != null) {
      retryLater();
      lose(outage);
    } else if (soa == null && !result.records().isEmpty() && !name.isRoot()) {
      // An alias is never the top of a zone, and the SOA that comes with it is its target's.
      locateFrom(name.parent(), queue);
    } else {
      settleIn(soa, queue);
    }
  }

  private void settleIn(@Nullable DnsRecord soa, QueryQueue queue) {
    if (soa == null ? zoneless : zone != null && zone.apex().equals(soa.name())) {
      return;
    }
    leave();
    zoneless = soa == null;
    if (soa != null) {
      WatchedZone found = source.zoneOf(soa);
      zone = found;
      found.add(question, this);
      SourceOutage outage = found.outage();
      if (outage != null) {
        found.checkSoon();
        lose(outage);
        return;
      }
      if (found.isPast(Soa.serial(soa))) {
        // The zone has changed since this reply, perhaps by a new zone cut above the name.
        relocate();
      }
    }
    ask(queue);
  }

  private void retryLater() {
    leave();
    alarm.setIn(server.retryDelay());
  }

  private void leave() {
    pause();
    stopLocating();
    zoneless = false;
    if (zone != null) {
      zone.remove(question);
      zone = null;
    }
  }

  private void stopLocating() {
    if (locating != null) {
      locating.cancel();
      locating = null;
    }
  }
}

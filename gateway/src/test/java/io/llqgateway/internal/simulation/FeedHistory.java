package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.ServerUrl;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** What one gateway's feeds for a question have reported, one feed after the other. */
final class FeedHistory {
  /** As many as the gateway keeps. */
  private static final int REMEMBERED_SETS = 16;

  /** How the source of a report relates to that of the one before. */
  enum Origin {
    NEW_FEED,
    OTHER_SOURCE,
    AFTER_OUTAGE,
    SAME_SOURCE
  }

  /** A set of records, in the form of {@link ZoneHistory#key}, and when it was first reported. */
  record Report(RecordSet records, long at) {}

  /**
   * From this time on, the gateway could not tell that its source was behind.
   *
   * @param atStart whether that matters only to clients that subscribed earlier
   */
  record BlindSpot(long at, Excuse excuse, boolean atStart) {
    /** Null if it is none for a client that subscribed at that time. */
    Excuse excuseFor(long subscribedAt) {
      return atStart && subscribedAt > at ? null : excuse;
    }
  }

  /** The feed added or removed a record against the zone's state at that time. */
  record WrongStep(long at, BlindSpot cause) {
    Excuse excuseFor(long subscribedAt) {
      return cause == null ? null : cause.excuseFor(subscribedAt);
    }
  }

  final List<BlindSpot> blindSpots = new ArrayList<>();
  private final Map<DnsRecord, List<WrongStep>> wrongSteps = new HashMap<>();
  private final Map<DnsRecord, Integer> phases = new HashMap<>();
  private final Set<DnsRecord> spellings = new HashSet<>();
  private final List<Report> reports = new ArrayList<>();
  private int firstReportOfFeed;
  private int firstRemembered;
  private int opened;
  private boolean hadAnswers;
  private long openedAt;
  private Object source;
  private boolean lost;
  private long recoveredAt = -1;
  private int reloadsSinceReport;

  /** When the feed last opened, lost its source or moved. */
  long interruptedAt;

  long droppedAt = -1;

  /** The records that the last report had wrong, because dnsextd had. */
  List<DnsRecord> misled = List.of();

  /** When the hub in use last reported from a feed that had replaced the one before. */
  long spellingForgottenAt = -1;

  void feedOpened(long now) {
    opened++;
    phases.clear();
    misled = List.of();
    hadAnswers = !reports.isEmpty();
    firstReportOfFeed = reports.size();
    firstRemembered = firstReportOfFeed;
    source = null;
    openedAt = now;
    interruptedAt = now;
  }

  /** Whether the last report came from none of these servers. */
  boolean isFromNoneOf(List<ServerUrl> servers) {
    return source != null && servers.stream().noneMatch(url -> isFrom(url.hostPort().host()));
  }

  /** Whether the last report came from the server at this address. */
  boolean isFrom(String address) {
    return source != null && source.toString().contains(" " + address + ":");
  }

  /** A reload has left out the source of the last report, which ends the feed's memory. */
  void serverDropped(long now) {
    droppedAt = now;
    firstRemembered = reports.size() - 1;
  }

  /** A feed that has no answers yet counts as stale. */
  boolean wasStaleSince(long time) {
    return lost || source == null || recoveredAt >= time;
  }

  void reloaded() {
    reloadsSinceReport++;
  }

  /** One reload may take a question from its source, and the next bring it back. */
  boolean mayHaveLeftAndReturned() {
    return lost && reloadsSinceReport >= 2;
  }

  void processEnded(long now) {
    blindSpots.add(new BlindSpot(now, Excuse.SERVER_FORGOTTEN, true));
  }

  void lost(long now) {
    lost = true;
    interruptedAt = now;
  }

  /** Notes which source the next report is from. */
  Origin reportsFrom(Object next, long now) {
    Origin origin =
        source == null
            ? Origin.NEW_FEED
            : !source.equals(next)
                ? Origin.OTHER_SOURCE
                : lost ? Origin.AFTER_OUTAGE : Origin.SAME_SOURCE;
    source = next;
    recoveredAt = lost || origin == Origin.NEW_FEED ? now : recoveredAt;
    reloadsSinceReport = 0;
    lost = false;
    interruptedAt = origin == Origin.SAME_SOURCE ? interruptedAt : now;
    return origin;
  }

  void add(RecordSet records, long now) {
    if (reports.size() == firstReportOfFeed || !last().records.equals(records)) {
      reports.add(new Report(records, now));
    }
  }

  Report last() {
    return reports.isEmpty() ? new Report(RecordSet.EMPTY, 0) : reports.get(reports.size() - 1);
  }

  /** Whether the feed has held the record at that time or later. */
  boolean hasHeldSince(DnsRecord record, long time) {
    for (int i = reports.size() - 1; i >= 0; i--) {
      if (reports.get(i).records.contains(record)) {
        return true;
      } else if (reports.get(i).at <= time) {
        break;
      }
    }
    return false;
  }

  /** Whether the feed can know the set as one that it has replaced. */
  boolean remembers(RecordSet records) {
    return !last().records.equals(records)
        && reports
            .subList(
                Math.max(firstRemembered, reports.size() - 1 - REMEMBERED_SETS), reports.size())
            .stream()
            .anyMatch(earlier -> earlier.records.equals(records));
  }

  void steppedWrongly(DnsRecord record, WrongStep step) {
    wrongSteps.computeIfAbsent(record, key -> new ArrayList<>()).add(step);
  }

  /**
   * The record's wrong steps since that time, and the last one before. If one comes true on its
   * way, it is its correction that looks false.
   */
  List<WrongStep> wrongSteps(DnsRecord record, long since) {
    List<WrongStep> steps = wrongSteps.getOrDefault(record, List.of());
    int earlier = (int) steps.stream().filter(step -> step.at < since).count();
    return steps.subList(Math.max(0, earlier - 1), steps.size());
  }

  /**
   * Whether the feed is stale, with a wrong state of the record that dnsextd has given it since
   * that time.
   */
  boolean wentStaleMisled(DnsRecord record, boolean present, long since) {
    return lost
        && last().at >= since
        && misled.contains(record)
        && last().records.contains(record) == present;
  }

  /** Whether a feed that had answers has been replaced since that time. */
  boolean startedOverSince(long time) {
    return hadAnswers && openedAt >= time;
  }

  /** Whether the feed, or the hub's behind it, has begun anew since that time. */
  boolean forgotServerSince(long time) {
    return spellingForgottenAt >= time
        || blindSpots.stream()
            .anyMatch(spot -> spot.at >= time && spot.excuse == Excuse.SERVER_FORGOTTEN);
  }

  void spelt(RecordSet records) {
    spellings.addAll(records.list());
  }

  /** Whether a feed has held the record in another spelling. */
  boolean hasRespelt(DnsRecord record) {
    DnsRecord folded = record.folded();
    return spellings.stream()
        .anyMatch(held -> !held.equals(record) && held.folded().equals(folded));
  }

  /** The number of the latest feed, counted from 1. */
  int latestFeed() {
    return opened;
  }

  /**
   * Notes what the latest feed has published to a client. The next feed may start from a server
   * that is behind.
   */
  void published(DnsRecord record, int phase) {
    phases.merge(record, phase, Math::max);
  }

  Map<DnsRecord, Integer> phases() {
    return Map.copyOf(phases);
  }
}

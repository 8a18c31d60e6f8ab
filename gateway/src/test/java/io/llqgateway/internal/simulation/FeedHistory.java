package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * The latest state of each record that one gateway's feed for a question has published. It covers
 * one feed's lifetime, because the next feed may start from a server that is behind.
 */
final class FeedHistory {
  /** Time for an SOA query that is under way to fail, and then another. */
  private static final long SERIAL_QUERY = 9 * SimulationContext.SECOND;

  /** As many as the gateway keeps. */
  private static final int REMEMBERED_SETS = 16;

  private final Map<DnsRecord, Integer> phases = new HashMap<>();
  private final List<Report> reports = new ArrayList<>();
  private final List<Long> losses = new ArrayList<>();
  private int opened;

  private boolean hadAnswers;
  private long openedAt;

  /** The last excuse for a step back, and when it was used. */
  Excuse lastExcuse;

  long lastExcusedAt;

  /** When the feed last opened or lost its source. */
  long interruptedAt;

  private record Report(RecordSet records, long at) {}

  /** Notes a new feed, and returns its listener with a record of what that receives. */
  SourceListener feedOpened(SimulationContext world, SourceListener listener) {
    opened++;
    phases.clear();
    hadAnswers |= !reports.isEmpty();
    reports.clear();
    openedAt = world.now();
    interruptedAt = world.now();
    return new SourceListener() {
      @Override
      public void changed(RecordSet records) {
        if (reports.isEmpty() || !reports.get(reports.size() - 1).records.equals(records)) {
          reports.add(new Report(records, world.now()));
        }
        listener.changed(records);
      }

      @Override
      public void lost(SourceOutage outage) {
        interruptedAt = world.now();
        losses.add(interruptedAt);
        listener.lost(outage);
      }
    };
  }

  /**
   * Whether the record came or went, in the way given, with a set that the feed did not remember,
   * and that still held at that time.
   */
  boolean changedByUnknownSet(DnsRecord record, boolean present, long since) {
    for (int i = reports.size() - 1; i >= 0; i--) {
      RecordSet records = reports.get(i).records;
      boolean shown = records.contains(record) == present;
      if (shown
          && (i == 0 || reports.get(i - 1).records.contains(record) != present)
          && reports.subList(Math.max(0, i - 1 - REMEMBERED_SETS), i).stream()
              .noneMatch(earlier -> earlier.records.equals(records))) {
        return true;
      }
      if (!shown && reports.get(i).at < since) {
        break;
      }
    }
    return false;
  }

  /**
   * Whether a set since that time was followed so soon by an outage or another set that its serial
   * may have gone unread.
   */
  boolean mayHaveMissedSerial(long since) {
    List<Long> times = reports.stream().map(Report::at).filter(at -> at >= since).toList();
    return times.stream()
        .anyMatch(
            at ->
                Stream.concat(losses.stream(), times.stream().skip(times.size() - 1))
                    .anyMatch(end -> end > at && end - at <= SERIAL_QUERY));
  }

  /** Whether a feed that had answers has been replaced since that time. */
  boolean startedOverSince(long time) {
    return hadAnswers && openedAt > time;
  }

  /** Whether the feed has held the record in another spelling. */
  boolean hasRespelt(DnsRecord record) {
    DnsRecord folded = record.folded();
    return reports.stream()
        .flatMap(report -> report.records.list().stream())
        .anyMatch(held -> !held.equals(record) && held.folded().equals(folded));
  }

  /** The number of the latest feed, counted from 1. */
  int latestFeed() {
    return opened;
  }

  void published(DnsRecord record, int phase) {
    phases.merge(record, phase, Math::max);
  }

  Map<DnsRecord, Integer> phases() {
    return Map.copyOf(phases);
  }
}

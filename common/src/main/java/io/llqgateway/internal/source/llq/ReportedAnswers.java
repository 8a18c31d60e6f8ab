package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The answers to one question as its listener knows them. It reports only true differences. */
final class ReportedAnswers {
  private final ChangeReporter reporter;
  private final Map<DnsRecord, DnsRecord> records = new LinkedHashMap<>();

  ReportedAnswers(SourceListener listener) {
    reporter = new ChangeReporter(listener);
  }

  Set<DnsRecord> records() {
    return Collections.unmodifiableSet(records.keySet());
  }

  /** Whether the listener has had a snapshot, and no loss since. */
  boolean isLive() {
    return reporter.isLive();
  }

  /** The record with the TTL that was reported. */
  @Nullable DnsRecord find(DnsRecord record) {
    return records.get(record);
  }

  /** Starts from these answers, unless the listener has heard of others. */
  void seed(List<DnsRecord> answers) {
    if (reporter.records() == null) {
      records.clear();
      answers.forEach(record -> records.put(record, record));
    }
  }

  /**
   * Applies the changes and tells the listener.
   *
   * @param complete whether the result may go out as a snapshot, if one is due
   */
  void change(List<DnsRecord> removed, List<DnsRecord> added, boolean complete) {
    removed.forEach(records::remove);
    added.forEach(record -> records.put(record, record));
    if (complete || isLive()) {
      reporter.report(RecordSet.of(records.values()));
    }
  }

  /** Makes these the answers. */
  void replace(Map<DnsRecord, DnsRecord> target) {
    change(
        records.values().stream().filter(record -> !target.containsKey(record)).toList(),
        target.values().stream().filter(this::isNewOrRetimed).toList(),
        true);
  }

  /** Whether the record is new, or has a new TTL. */
  boolean isNewOrRetimed(DnsRecord record) {
    DnsRecord known = records.get(record);
    return known == null || known.ttl() != record.ttl();
  }

  /** Reports a loss, unless one of its kind is the last thing that was reported. */
  void lose(SourceOutage outage) {
    reporter.lose(outage);
  }

  void close() {
    reporter.close();
  }
}

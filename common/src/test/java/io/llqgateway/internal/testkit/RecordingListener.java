package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordDiff;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/**
 * Keeps what a source reports, and fails if the source breaks its contract. Any thread may read.
 */
public final class RecordingListener implements SourceListener {
  public Watch watch;
  public Runnable afterCallback = () -> {};

  private final List<DnsRecord> everRemoved = new ArrayList<>();
  private final List<SourceOutage> outages = new ArrayList<>();
  private final List<String> events = new ArrayList<>();
  private Question question;
  private RecordSet records = RecordSet.EMPTY;
  private boolean live;

  public static RecordingListener open(Source source, Question question) {
    RecordingListener listener = new RecordingListener();
    listener.question = question;
    listener.watch = source.open(question, listener);
    return listener;
  }

  @Override
  public synchronized void changed(RecordSet now) {
    if (!now.list().stream()
        .allMatch(
            record -> record.ttl() >= 0 && (question == null || question.isAnsweredBy(record)))) {
      throw new AssertionError(now + " are not answers to " + question);
    }
    RecordDiff diff = RecordDiff.between(records, now);
    events.add(
        live ? "-" + text(diff.removed()) + "+" + text(diff.added()) : "=" + text(now.list()));
    everRemoved.addAll(diff.removed());
    records = now;
    live = true;
    afterCallback.run();
  }

  @Override
  public synchronized void lost(SourceOutage outage) {
    live = false;
    outages.add(outage);
    events.add(outage.kind().name());
    afterCallback.run();
  }

  public synchronized List<DnsRecord> records() {
    return records.list();
  }

  public synchronized List<DnsRecord> everRemoved() {
    return List.copyOf(everRemoved);
  }

  public synchronized boolean isLive() {
    return live;
  }

  public synchronized List<SourceOutage> outages() {
    return List.copyOf(outages);
  }

  public synchronized List<SourceOutage.Kind> outageKinds() {
    return outages.stream().map(SourceOutage::kind).toList();
  }

  /** Null unless the last report was an outage. */
  public synchronized SourceOutage.Kind outage() {
    return live || outages.isEmpty() ? null : outages.get(outages.size() - 1).kind();
  }

  /** How often answers were reported. */
  public synchronized int reports() {
    return events.size() - outages.size();
  }

  /**
   * Each report in short: {@code =1,2} for first answers, {@code -1+3} for a change, or an outage's
   * kind. An address in 192.0.2.0/24 is its last number.
   */
  public synchronized List<String> events() {
    return List.copyOf(events);
  }

  private static String text(List<DnsRecord> records) {
    return records.size() > 10
        ? records.size() + " records"
        : records.stream()
            .map(record -> record.rdataText().replace("192.0.2.", "").replace("\"", ""))
            .sorted()
            .collect(Collectors.joining(","));
  }
}

package io.llqgateway.internal.source.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** A listener that keeps the answers, and fails on anything that the contract forbids. */
final class LlqRecorder implements SourceListener {
  final Set<DnsRecord> records = new LinkedHashSet<>();
  final List<DnsRecord> removed = new ArrayList<>();
  final List<SourceOutage.Kind> outages = new ArrayList<>();
  Runnable afterCallback = () -> {};
  Watch watch;
  boolean live;
  int reports;

  @Override
  public void snapshot(List<DnsRecord> all) {
    assertThat(live).as("a snapshot without a loss before it").isFalse();
    live = true;
    delta(records.stream().filter(record -> !all.contains(record)).toList(), all);
  }

  @Override
  public void delta(List<DnsRecord> gone, List<DnsRecord> added) {
    if (!live || !records.containsAll(gone) || added.stream().anyMatch(DnsRecord::isRemove)) {
      throw new AssertionError("a delta that does not fit: -" + gone + " +" + added);
    }
    removed.addAll(gone);
    gone.forEach(records::remove);
    added.forEach(records::remove);
    records.addAll(added);
    reports++;
    afterCallback.run();
  }

  @Override
  public void lost(SourceOutage outage) {
    live = false;
    outages.add(outage.kind());
    afterCallback.run();
  }
}

package io.llqgateway.internal.source.poll;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * Holds what a source has said, and fails if the source breaks its contract. Any thread may read.
 */
public final class RecordingListener implements SourceListener {
  private final Set<DnsRecord> held = new LinkedHashSet<>();
  private final List<DnsRecord> everRemoved = new ArrayList<>();
  private boolean live;
  private SourceOutage outage;

  @Override
  public synchronized void snapshot(List<DnsRecord> records) {
    held.stream().filter(record -> !records.contains(record)).forEach(everRemoved::add);
    held.clear();
    held.addAll(records);
    live = true;
    outage = null;
  }

  @Override
  public synchronized void delta(List<DnsRecord> removed, List<DnsRecord> added) {
    assertThat(live).as("a snapshot comes before a delta").isTrue();
    removed.forEach(record -> assertThat(held.remove(record)).as("held %s", record).isTrue());
    added.forEach(record -> assertThat(held.add(record)).as("new %s", record).isTrue());
    everRemoved.addAll(removed);
  }

  @Override
  public synchronized void lost(SourceOutage newOutage) {
    live = false;
    outage = newOutage;
  }

  public synchronized List<DnsRecord> records() {
    return List.copyOf(held);
  }

  public synchronized List<DnsRecord> everRemoved() {
    return List.copyOf(everRemoved);
  }

  public synchronized boolean isLive() {
    return live;
  }

  /** Null unless the last report was a loss. */
  public synchronized SourceOutage.Kind outage() {
    return outage == null ? null : outage.kind();
  }
}

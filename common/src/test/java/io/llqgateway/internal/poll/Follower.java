package io.llqgateway.internal.poll;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.wire.DnsRecord;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * Holds what a source has said, and fails if the source breaks its contract. Any thread may read.
 */
public final class Follower implements SourceListener {
  private final Set<DnsRecord> held = new LinkedHashSet<>();
  private final List<DnsRecord> everRemoved = new ArrayList<>();
  private boolean live;
  private Loss loss;

  @Override
  public synchronized void snapshot(List<DnsRecord> records) {
    held.stream().filter(record -> !records.contains(record)).forEach(everRemoved::add);
    held.clear();
    held.addAll(records);
    live = true;
    loss = null;
  }

  @Override
  public synchronized void delta(List<DnsRecord> removed, List<DnsRecord> added) {
    assertThat(live).as("a snapshot comes before a delta").isTrue();
    removed.forEach(record -> assertThat(held.remove(record)).as("held %s", record).isTrue());
    added.forEach(record -> assertThat(held.add(record)).as("new %s", record).isTrue());
    everRemoved.addAll(removed);
  }

  @Override
  public synchronized void lost(Loss newLoss) {
    live = false;
    loss = newLoss;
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
  public synchronized Loss.Kind loss() {
    return loss == null ? null : loss.kind();
  }
}

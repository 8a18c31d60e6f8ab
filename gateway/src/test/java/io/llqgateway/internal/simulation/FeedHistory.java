package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import java.util.HashMap;
import java.util.Map;

/**
 * The latest state of each record that one gateway's feed for a question has published. It covers
 * one feed's lifetime, because the next feed may start from a server that is behind.
 */
final class FeedHistory {
  private final Map<DnsRecord, Integer> phases = new HashMap<>();
  private int opened;

  void feedOpened() {
    opened++;
    phases.clear();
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

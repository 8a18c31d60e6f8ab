package io.llqgateway.internal.cli.bench;

import java.util.Arrays;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the record version of each client. An arrival is counted when a client has received its
 * question's current record and the remove of its earlier one, if it had one.
 */
final class DeliveryTally {
  private final int[] versions;
  private final int[] added;
  private final int[] removed;
  private final int[] reached;
  private @Nullable Histogram latencies;
  private long changeNanos;
  private long lastArrivalNanos;
  private long arrivals;
  private long duplicates;
  private long wrong;

  DeliveryTally(int clients, int questions) {
    versions = new int[questions];
    Arrays.fill(versions, Workload.FIRST_VERSION);
    added = new int[clients];
    removed = new int[clients];
    reached = new int[clients];
  }

  int nextVersion(int question) {
    return ++versions[question];
  }

  /** Records the time from the change to each arrival in the histogram, unless that is null. */
  void time(long startNanos, @Nullable Histogram into) {
    changeNanos = startNanos;
    latencies = into;
  }

  /** Notes an add or a remove, and returns whether it was new to the client. */
  boolean received(int client, int version, boolean isRemove) {
    int present = versions[client % versions.length];
    if (version < Workload.FIRST_VERSION || version > (isRemove ? present - 1 : present)) {
      wrong++;
      return true;
    }
    int[] highest = isRemove ? removed : added;
    if (version <= highest[client]) {
      return false;
    }
    highest[client] = version;
    if (reached[client] != present
        && added[client] == present
        && removed[client] >= reached[client]) {
      reached[client] = present;
      arrivals++;
      if (latencies != null) {
        lastArrivalNanos = System.nanoTime();
        latencies.recordValue(lastArrivalNanos - changeNanos);
      }
    }
    return true;
  }

  void duplicate() {
    duplicates++;
  }

  long arrivals() {
    return arrivals;
  }

  long lastArrivalNanos() {
    return lastArrivalNanos;
  }

  long duplicates() {
    return duplicates;
  }

  long wrong() {
    return wrong;
  }
}

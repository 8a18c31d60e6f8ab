package io.llqgateway.internal.cli.bench;

import java.util.Arrays;
import java.util.stream.Stream;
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

  /** For each client, its adds less its removes. */
  private final int[] held;

  private final long[] changeNanos;
  private @Nullable Histogram latencies;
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
    held = new int[clients];
    changeNanos = new long[questions];
  }

  /** The clients have lost all that they had received. */
  void forgetClients() {
    Stream.of(added, removed, reached, held).forEach(each -> Arrays.fill(each, 0));
  }

  /** Whether the client has its question's current record, and no other. */
  boolean isRight(int client) {
    return reached[client] == versions[client % versions.length] && held[client] == 1;
  }

  void changedAt(int question, long nanos) {
    changeNanos[question] = nanos;
  }

  int nextVersion(int question) {
    return ++versions[question];
  }

  /** Records the time from its change to each arrival in the histogram, unless that is null. */
  void time(@Nullable Histogram into) {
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
    held[client] += isRemove ? -1 : 1;
    if (reached[client] != present
        && added[client] == present
        && removed[client] >= reached[client]) {
      reached[client] = present;
      arrivals++;
      if (latencies != null) {
        lastArrivalNanos = System.nanoTime();
        latencies.recordValue(lastArrivalNanos - changeNanos[client % versions.length]);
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

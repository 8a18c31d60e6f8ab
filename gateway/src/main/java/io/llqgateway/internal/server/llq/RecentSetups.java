package io.llqgateway.internal.server.llq;

/**
 * The latest handshakes, in a table of fixed size, so a flood overwrites entries but takes no
 * memory. A lost entry does no harm: entries only spare clients a second set of answers and a late
 * challenge.
 */
final class RecentSetups {
  static final int NONE = -1;

  private static final int WAYS = 4;

  /** How far a handshake has come. */
  enum Stage {
    CHALLENGED,
    CHALLENGED_AGAIN,
    COMPLETED
  }

  private final long[] fingerprints;
  private final long[] ids;
  private final int[] times;
  private final char[] messageIds;
  private final Stage[] stages;

  /** The size must be a power of two. */
  RecentSetups(int size) {
    fingerprints = new long[size];
    ids = new long[size];
    times = new int[size];
    messageIds = new char[size];
    stages = new Stage[size];
  }

  int find(long fingerprint) {
    int first = firstWay(fingerprint);
    for (int entry = first; entry < first + WAYS; entry++) {
      if (fingerprints[entry] == fingerprint && ids[entry] != 0) {
        return entry;
      }
    }
    return NONE;
  }

  /** Records a challenge, replacing this fingerprint's entry or else its bucket's oldest. */
  void challenged(long fingerprint, long id, int messageId, int now) {
    int entry = find(fingerprint);
    if (entry == NONE) {
      int first = firstWay(fingerprint);
      entry = first;
      for (int other = first + 1; other < first + WAYS && ids[entry] != 0; other++) {
        entry = ids[other] == 0 || times[other] - times[entry] < 0 ? other : entry;
      }
    }
    fingerprints[entry] = fingerprint;
    ids[entry] = id;
    messageIds[entry] = (char) messageId;
    advance(entry, Stage.CHALLENGED, now);
  }

  void advance(int entry, Stage stage, int now) {
    stages[entry] = stage;
    times[entry] = now;
  }

  long id(int entry) {
    return ids[entry];
  }

  Stage stage(int entry) {
    return stages[entry];
  }

  int messageId(int entry) {
    return messageIds[entry];
  }

  boolean isYoungerThan(int entry, int millis, int now) {
    return Integer.compareUnsigned(now - times[entry], millis) < 0;
  }

  private int firstWay(long fingerprint) {
    return (int) fingerprint & (ids.length - WAYS);
  }
}

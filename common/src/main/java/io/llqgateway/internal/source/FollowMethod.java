package io.llqgateway.internal.source;

import java.time.Duration;

/** How changes at a server are noticed, from the quickest to the slowest. */
public enum FollowMethod {
  /** Nothing is followed there at present. */
  NONE("", ""),
  SUBSCRIPTION("subscription", "at once"),
  MULTICAST("multicast", "at once"),
  NOTIFY_AND_IXFR("NOTIFY and IXFR", "at once"),
  SERIAL("serial", "within %s of a new serial, unless answers lag it"),
  POLLING("polling", "within %s"),
  POLLING_A_CACHE("polling a cache", "within %s of the end of the TTL");

  private final String label;
  private final String delay;

  FollowMethod(String label, String delay) {
    this.label = label;
    this.delay = delay;
  }

  public String label() {
    return label;
  }

  /** How late a change can be, given the time between two polls. */
  public String delay(Duration interval) {
    long millis = interval.toMillis();
    return delay.replace("%s", millis % 1000 == 0 ? millis / 1000 + " s" : millis + " ms");
  }
}

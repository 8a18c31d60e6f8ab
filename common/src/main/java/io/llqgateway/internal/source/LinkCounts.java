package io.llqgateway.internal.source;

import java.util.EnumMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** What has happened on one link. Its loop writes, and any thread may read. */
public final class LinkCounts {
  /** What is counted. */
  public enum Event {
    PACKET_SENT,
    PACKET_RECEIVED,
    /** It was malformed, or of a kind that a querier must ignore. */
    PACKET_IGNORED,
    /** It was malformed, or was pushed out of a full cache, or found no room there. */
    RECORD_DROPPED,
    /** A query or a watch found the link's table full, or its question was not sent in time. */
    QUESTION_REFUSED
  }

  private final Map<Event, AtomicLong> events = new EnumMap<>(Event.class);
  public final AtomicInteger records = new AtomicInteger();
  public final AtomicInteger questions = new AtomicInteger();

  public LinkCounts() {
    for (Event event : Event.values()) {
      events.put(event, new AtomicLong());
    }
  }

  public void add(Event event, int count) {
    Objects.requireNonNull(events.get(event)).addAndGet(count);
  }

  public long get(Event event) {
    return Objects.requireNonNull(events.get(event)).get();
  }
}

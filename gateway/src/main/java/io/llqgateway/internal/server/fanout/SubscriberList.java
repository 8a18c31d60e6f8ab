package io.llqgateway.internal.server.fanout;

import java.util.ArrayList;
import java.util.stream.Stream;

/**
 * One loop's subscribers to one question, with constant-time removal. The last subscriber fills the
 * gap, so a walk from the end misses nobody even if subscribers are removed on the way.
 */
public final class SubscriberList<S extends Subscriber> {
  private final ArrayList<S> members = new ArrayList<>(1);
  private int peakSize;

  public int size() {
    return members.size();
  }

  public S get(int slot) {
    return members.get(slot);
  }

  public Stream<S> stream() {
    return members.stream();
  }

  public void add(S subscriber) {
    subscriber.slot = size();
    members.add(subscriber);
    peakSize = Math.max(peakSize, size());
  }

  public void remove(S subscriber) {
    S last = members.remove(size() - 1);
    if (subscriber.slot < size()) {
      last.slot = subscriber.slot;
      members.set(last.slot, last);
    }
    subscriber.slot = -1;
    if (size() < peakSize / 4) {
      members.trimToSize();
      peakSize = size();
    }
  }
}

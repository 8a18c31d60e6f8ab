package io.llqgateway.it.servers;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Compares one subscriber with the states that its question has had at the server. The subscriber
 * may skip states, but each event must lead to the same state as the event before it, or to a later
 * one.
 */
final class CheckedClient {
  private final String label;
  private final List<Set<String>> states;
  private final Supplier<List<String>> events;
  private final List<String> view = new ArrayList<>();
  private int eventsChecked;
  private int state;

  /**
   * @param states the server's RDATA in lower case after each change, to which the caller adds
   * @param events all that the subscriber has received, as {@code +RDATA} or {@code -RDATA}
   */
  CheckedClient(String label, List<Set<String>> states, Supplier<List<String>> events) {
    this.label = label;
    this.states = states;
    this.events = events;
  }

  /**
   * Whether it holds the last state. Fails if it has gone back, or had an event without a change.
   */
  boolean isCurrent() {
    List<String> all = events.get();
    for (; eventsChecked < all.size(); eventsChecked++) {
      check(all.get(eventsChecked));
    }
    Set<String> last = states.get(states.size() - 1);
    if (view.size() != last.size() || !view.containsAll(last)) {
      return false;
    }
    while (!states.get(state).equals(last)) {
      state++;
    }
    return true;
  }

  /** Whether the server has returned to a state that it had left. */
  boolean awaitsEarlierState() {
    Set<String> last = states.get(states.size() - 1);
    return !states.subList(states.indexOf(last), states.size()).stream().allMatch(last::equals);
  }

  private void check(String event) {
    boolean added = event.startsWith("+");
    String rdata = event.substring(1).toLowerCase(Locale.ROOT);
    while (states.get(state).contains(rdata) != added) {
      if (++state == states.size()) {
        throw new AssertionError(
            "no change explains event " + (eventsChecked + 1) + ", " + event + ": " + this);
      }
    }
    if (added) {
      view.add(rdata);
    } else {
      view.remove(rdata);
    }
  }

  @Override
  public String toString() {
    return "%s holds %s, the server has %s, and the events were %s"
        .formatted(label, view, states.get(states.size() - 1), events.get());
  }
}

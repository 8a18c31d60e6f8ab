package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.Question;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Questions that wait to be sent: the lowest rank first, and otherwise in the order that they came.
 */
final class WaitingQuestions {
  private record Place(int rank, long arrival) {}

  private final Map<Question, Place> places = new HashMap<>();
  private final TreeMap<Place, Question> order =
      new TreeMap<>(Comparator.comparingInt(Place::rank).thenComparingLong(Place::arrival));
  private long arrivals;

  /** A question that is waiting keeps its place. */
  void add(Question question, int rank) {
    Place place = new Place(rank, arrivals++);
    if (places.putIfAbsent(question, place) == null) {
      order.put(place, question);
    }
  }

  void remove(Question question) {
    Place place = places.remove(question);
    if (place != null) {
      order.remove(place);
    }
  }

  @Nullable Question first() {
    return order.isEmpty() ? null : order.firstEntry().getValue();
  }

  int size() {
    return places.size();
  }

  void clear() {
    places.clear();
    order.clear();
  }
}

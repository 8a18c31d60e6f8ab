package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.Question;
import java.util.List;

/** A client that keeps trying to subscribe until {@link #leave} is called. */
interface SimulatedClient {
  GatewayNode node();

  /** The questions that it wants now. */
  List<Question> questions();

  /** Subscribes, if it has left. */
  void join();

  /** Unsubscribes, or just falls silent. */
  void leave(boolean politely);

  void setCutOff(boolean cutOff);

  /** Lets it look after its connection. */
  void tick();

  /**
   * How its view differs from the upstream's data, or null if it is subscribed and right.
   *
   * @param calmSince when the last fault had died away
   */
  String complaint(long calmSince);

  /** Counts the excuses on which a null complaint rests. */
  default void countExcuses() {}
}

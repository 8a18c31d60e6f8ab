package io.llqgateway.client;

/** Receives the results of one browse. It is called as a {@link Listener} is. */
@FunctionalInterface
public interface ServiceListener {
  /**
   * Called once every instance that exists at the start is resolved or has failed, even if there
   * are none; for each change; and when an outage ends, even if the services are the same.
   */
  void updated(ServiceUpdate update);

  /** Changes may be going unnoticed. The last services stand, and the client keeps trying. */
  default void lost(Outage outage) {}
}

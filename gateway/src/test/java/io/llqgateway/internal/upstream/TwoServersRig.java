package io.llqgateway.internal.upstream;

import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.Zone;

/** A router in front of a primary and a secondary, each with its own copy of the zone. */
class TwoServersRig extends RouterRig {
  static final String PRIMARY = "example.test=dns://10.0.0.1";
  static final String SECONDARY = "example.test=dns://10.0.0.2";

  final Zone copy = new Zone("example.test").add(FIRST);
  final AuthoritativeServer primary = new AuthoritativeServer(net, "10.0.0.1", zone);
  final AuthoritativeServer secondary = new AuthoritativeServer(net, "10.0.0.2", copy);

  /** Publishes a changed zone, and waits for a poll. */
  void publish(AuthoritativeServer server, Zone changed) {
    server.publish(changed);
    seconds(6);
  }
}

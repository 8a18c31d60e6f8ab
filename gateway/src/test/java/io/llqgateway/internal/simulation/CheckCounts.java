package io.llqgateway.internal.simulation;

import java.util.EnumMap;
import java.util.Map;

/** How often each check was made and each excuse used, so that neither can pass unseen. */
final class CheckCounts {
  final Map<Check, Long> checks = new EnumMap<>(Check.class);
  final Map<Check, Long> excused = new EnumMap<>(Check.class);
  final Map<Check, Long> excusedSeeds = new EnumMap<>(Check.class);
  final Map<Excuse, Long> excuses = new EnumMap<>(Excuse.class);
  final Map<Topology.Shape, Long> shapes = new EnumMap<>(Topology.Shape.class);

  final Map<Quirk, Long> quirks = new EnumMap<>(Quirk.class);

  @Override
  public String toString() {
    return "topologies "
        + shapes
        + "\nquirks "
        + quirks
        + "\nchecks "
        + checks
        + "\nexcused "
        + excused
        + "\nseeds with an excuse "
        + excusedSeeds
        + "\nexcuses "
        + excuses;
  }
}

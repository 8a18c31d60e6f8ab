package io.llqgateway.internal.simulation;

import io.llqgateway.internal.simulation.Topology.Shape;
import java.util.List;
import java.util.stream.Stream;

/** The first choices of a seed. The lease is in milliseconds. */
record Setting(Shape shape, long lease, Quirk quirk) {
  static Setting choose(SimulationContext world) {
    Shape shape = world.oneOf(List.of(Shape.values()));
    int seconds = world.oneOf(shape == Shape.DISCOVERY ? List.of(120, 900) : List.of(10, 30, 120));
    return new Setting(shape, seconds * SimulationContext.SECOND, chooseQuirk(world, shape));
  }

  /** What the seed will choose, found without running it. */
  static Setting of(long seed) {
    return choose(new SimulationContext(seed, new CheckCounts(), null));
  }

  private static Quirk chooseQuirk(SimulationContext world, Shape shape) {
    if (!List.of(Shape.DNS, Shape.FAIL_OVER, Shape.FLEET).contains(shape) || world.chance(35)) {
      return Quirk.NONE;
    }
    return world.oneOf(
        Stream.of(Quirk.values())
            .filter(each -> each != Quirk.NONE && !(shape == Shape.DNS && each.needsTwoServers()))
            .toList());
  }

  @Override
  public String toString() {
    return shape + ", " + quirk;
  }
}

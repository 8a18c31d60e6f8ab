package io.llqgateway.internal.simulation;

/** The parts of a run that clients and the {@link Story} act on. */
record Participants(
    SimulationContext world, FaultyNetwork wire, ZoneHistory truth, Topology topology) {}

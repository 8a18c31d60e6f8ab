package io.llqgateway.internal.simulation;

/** Everything that a client or the story acts on. */
record Participants(
    SimulationContext world, FaultyNetwork wire, ZoneHistory truth, Topology topology) {}

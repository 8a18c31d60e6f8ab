package io.llqgateway.internal.simulation;

/** Everything that a client or the story acts on. */
record Scene(World world, Wire wire, Truth truth, Topology topology) {}

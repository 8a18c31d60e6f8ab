package io.llqgateway.internal.server.query;

/** The one lookup that a key has at a time, on whichever loop. */
sealed interface RunningLookup permits Lookup, DirectLookup {}

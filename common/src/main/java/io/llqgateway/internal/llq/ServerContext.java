package io.llqgateway.internal.llq;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceObserver;

/** What all the questions at one server share. */
record ServerContext(
    Loop loop,
    Timing timing,
    LlqChannel channel,
    Lookups lookups,
    SourceObserver observer,
    boolean onlySource) {}

package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceObserver;

/** What all the questions at one server share. */
record LlqSourceContext(
    Loop loop,
    LlqTimeouts timing,
    LlqChannel channel,
    AuditQueries lookups,
    SourceObserver observer,
    boolean onlySource) {}

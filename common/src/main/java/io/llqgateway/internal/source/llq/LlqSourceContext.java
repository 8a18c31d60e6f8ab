package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.io.LinkedMembers;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.SourceObserver;

/** What all the questions at one server share. */
record LlqSourceContext(
    Loop loop,
    ServerPolicy policy,
    LlqTimeouts timeouts,
    LlqChannel channel,
    AuditQueries audits,
    SourceObserver observer,
    LinkedMembers<LlqWatch> watches,
    boolean onlySource) {}

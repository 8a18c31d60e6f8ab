package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.source.Source;
import io.micrometer.core.instrument.Counter;
import java.util.concurrent.atomic.AtomicInteger;

/** What all feeds share. */
record FeedContext(
    Loop loop,
    GatewayContext gateway,
    Source source,
    LiveAnswers store,
    Counter changes,
    AtomicInteger staleFeeds) {}

package io.llqgateway.internal.feed;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.Policy;
import io.llqgateway.internal.source.Source;
import io.micrometer.core.instrument.Counter;
import java.util.concurrent.atomic.AtomicInteger;

/** What all feeds share. */
record FeedContext(
    Loop loop,
    Policy policy,
    Source source,
    LiveAnswers store,
    Counter changes,
    AtomicInteger staleFeeds) {}

package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.source.Source;
import io.micrometer.core.instrument.Counter;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;

/**
 * What all feeds share.
 *
 * @param upstreamFull called when a server has no room for a feed
 */
record FeedContext(
    Loop loop,
    GatewayContext gateway,
    Source source,
    LiveAnswers store,
    Counter changes,
    AtomicInteger staleFeeds,
    AtomicInteger interruptedFeeds,
    Consumer<Question> upstreamFull) {}

package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.SourceOutage;
import org.jspecify.annotations.Nullable;

/**
 * One feed as an operator sees it.
 *
 * @param answers null until the source has first answered
 * @param outage why the feed is stale, or null if it is not
 * @param lostNanos when it turned stale
 */
public record FeedStatus(
    Question question,
    int subscribers,
    @Nullable AnswerSet answers,
    @Nullable SourceOutage outage,
    long lostNanos) {}

package io.llqgateway.internal.feed;

import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.wire.Question;
import org.jspecify.annotations.Nullable;

/**
 * One feed as an operator sees it.
 *
 * @param answers null until the source has first answered
 * @param loss why the feed is stale, or null if it is not
 * @param lostNanos when it turned stale
 */
public record FeedStatus(
    Question question,
    int subscribers,
    @Nullable AnswerSet answers,
    @Nullable Loss loss,
    long lostNanos) {}

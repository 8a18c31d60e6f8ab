package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.RecordSet;

/**
 * One state of a feed. Every record answers the feed's question and has a TTL of at least 1.
 *
 * @param version grows with each change of the feed
 * @param createdNanos when the gateway learned of the change
 */
public record AnswerSet(long version, RecordSet records, long createdNanos) {}

package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.Question;

/** All of a query that decides its answer: the question, and the DO and CD bits. */
public record AnswerKey(Question question, boolean dnssecOk, boolean checkingDisabled) {}

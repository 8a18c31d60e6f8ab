package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.Question;

/** All that decides an answer: the question, the DO and CD bits, and how far it is resolved. */
public record AnswerKey(
    Question question, boolean dnssecOk, boolean checkingDisabled, Scope scope) {
  /** How far an answer is resolved. */
  public enum Scope {
    /** One reply from the question's own route. It may end in an alias or a referral. */
    ROUTE,
    /** One reply from other servers, for a name that its own route has no authority for. */
    DELEGATED,
    /** The replies for all the links of a chain, joined. */
    CHAIN
  }

  public AnswerKey with(Question other, Scope otherScope) {
    return new AnswerKey(other, dnssecOk, checkingDisabled, otherScope);
  }
}

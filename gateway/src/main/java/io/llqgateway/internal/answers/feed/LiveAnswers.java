package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import org.jspecify.annotations.Nullable;

/**
 * Where feeds put their answers for ordinary queries. They do so before they publish them to any
 * subscriber.
 */
public interface LiveAnswers {
  /** The question's feed is about to ask for its first answers. */
  void opening(Question question);

  /** The feed's first answers remove from its clients those of these records that they lack. */
  void resumed(Question question, RecordSet held);

  /** Called for every change of the answers or of their standing. */
  void publish(Question question, AnswerSet answers, Standing standing);

  /** The feed has closed. */
  void withdraw(Question question);

  /** The answers of the question's feed, unless it has none or is stale. Any loop may call. */
  @Nullable AnswerSet fresh(Question question);
}

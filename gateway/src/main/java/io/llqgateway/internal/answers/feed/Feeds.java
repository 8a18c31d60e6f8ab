package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Loop;

/** The feeds as listeners see them. Any loop may call. */
public interface Feeds {
  Coverage coverage(Question question);

  /** Opens or joins the question's feed. The listener is called on {@code loop}, never at once. */
  FeedHandle follow(Question question, Loop loop, FeedListener listener);

  /** Clients of the question's feed may hold these records from before a restart. */
  void resumed(Question question, RecordSet held);

  /** Has the question's feed, if there is one, checked against its upstream, at a limited rate. */
  void audit(Question question);
}

package io.llqgateway.internal.upstream;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.Source;
import java.util.List;

/** All upstreams as one source. It lives on the core loop, except where a method says otherwise. */
public interface Upstreams extends Source, UpstreamRequests {
  /** Any loop may call. */
  Coverage coverage(Question question);

  /**
   * Applies the current settings. Open watches move to their new servers without a false change.
   */
  void reconfigure();

  List<UpstreamStatus> status();
}

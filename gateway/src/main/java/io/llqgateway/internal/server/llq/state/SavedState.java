package io.llqgateway.internal.server.llq.state;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.llq.LlqIds;
import io.llqgateway.internal.server.llq.StoredLlq;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.random.RandomGenerator;

/**
 * The state read at startup.
 *
 * @param llqs the unexpired LLQs. There may be millions, so the code that resumes them empties the
 *     queue.
 */
public record SavedState(
    LlqIds.Secret secret,
    long clockMillis,
    ArrayDeque<StoredLlq> llqs,
    Map<StateStore.PublishedKey, RecordSet> published) {
  public static SavedState fresh(RandomGenerator random) {
    return new SavedState(
        LlqIds.Secret.random(random), 0, new ArrayDeque<>(), new LinkedHashMap<>());
  }

  public static SavedState read(StateStore store, long wallMillis, RandomGenerator random)
      throws IOException {
    StateStore.Meta meta = store.meta();
    if (meta == null) {
      return fresh(random);
    }
    long clockMillis = Math.max(meta.clockMillis(), wallMillis - meta.wallOffsetMillis());
    return new SavedState(meta.secret(), clockMillis, store.llqs(clockMillis), store.published());
  }

  /** Every record that any client of a question may hold, whichever loop published it. */
  public Map<Question, RecordSet> publishedByQuestion() {
    Map<Question, RecordSet> merged = new HashMap<>();
    published.forEach((key, records) -> merged.merge(key.question(), records, RecordSet::plus));
    return merged;
  }
}

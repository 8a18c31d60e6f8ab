package io.llqgateway.internal.state;

import io.llqgateway.internal.feed.RecordSet;
import io.llqgateway.internal.llqserver.LlqIds;
import io.llqgateway.internal.llqserver.StoredLlq;
import io.llqgateway.internal.wire.Question;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.random.RandomGenerator;

/**
 * What a start finds.
 *
 * @param llqs the unexpired ones. There may be millions, so whoever resumes them drains the queue.
 */
public record SavedState(
    LlqIds.Secret secret,
    long clockMillis,
    ArrayDeque<StoredLlq> llqs,
    Map<StateStore.ToldKey, RecordSet> told) {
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
    return new SavedState(meta.secret(), clockMillis, store.llqs(clockMillis), store.told());
  }

  /** Every record that any client of a question may hold, whichever loop told it. */
  public Map<Question, RecordSet> toldByQuestion() {
    Map<Question, RecordSet> merged = new HashMap<>();
    told.forEach((key, records) -> merged.merge(key.question(), records, RecordSet::plus));
    return merged;
  }
}

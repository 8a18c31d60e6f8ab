package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/**
 * The replies that clients are given while a feed awaits its first answers, which may be older. Any
 * loop may call {@link #given}.
 */
final class EarlyReplies {
  /** For each such feed the hashes of up to two different replies: one of two always differs. */
  private final Map<Question, List<Integer>> hashes = new ConcurrentHashMap<>();

  void await(Question question) {
    hashes.put(question, List.of());
  }

  void given(Question question, AliasChain reply) {
    if (!hashes.isEmpty()) {
      hashes.computeIfPresent(
          question,
          (same, known) ->
              Stream.concat(
                      known.stream(),
                      Stream.of(RecordSet.of(reply.records(question)).folded().hashCode()))
                  .distinct()
                  .limit(2)
                  .toList());
    }
  }

  /** Whether any reply had other records than the first answers, which end the wait. */
  boolean differFrom(Question question, RecordSet first) {
    List<Integer> given = hashes.remove(question);
    return given != null && given.stream().anyMatch(hash -> hash != first.folded().hashCode());
  }

  void forget(Question question) {
    hashes.remove(question);
  }
}

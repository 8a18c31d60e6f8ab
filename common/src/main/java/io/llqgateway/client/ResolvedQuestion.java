package io.llqgateway.client;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.SourceOutage;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What is known of a question with its aliases followed.
 *
 * @param aliases the CNAME record of each name that was passed
 * @param answers the records at the last name; null while they are not known
 * @param outage that of the first name that has one, or of the last if its answers are not known
 */
record ResolvedQuestion(
    List<RecordSet> aliases,
    @Nullable RecordSet answers,
    Update.Via via,
    @Nullable SourceOutage outage) {

  /** Whether there are neither answers nor a reason for their absence yet. */
  boolean isPending() {
    return answers == null && outage == null;
  }

  /** Whether answers are not to be expected: the last name is refused, or the chain has no end. */
  boolean isRefused() {
    return answers == null && outage != null && outage.kind() == SourceOutage.Kind.REFUSED;
  }

  /** The aliases, and then the answers as far as they are known. */
  List<RecordSet> sets() {
    return Stream.concat(aliases.stream(), Stream.ofNullable(answers)).toList();
  }
}

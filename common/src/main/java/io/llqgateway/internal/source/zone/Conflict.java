package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.RecordSet;
import java.util.Arrays;
import org.xbill.DNS.Type;

/**
 * How an answer differs from what transfers have shown.
 *
 * @param missing added records that it lacks
 * @param deleted records of the answer that were deleted
 * @param nameExists whether no wildcard can be what supplies the deleted records
 */
record Conflict(RecordSet missing, RecordSet deleted, boolean nameExists) {
  /** The answer with the transfers' changes applied. */
  RecordSet correct(RecordSet answer) {
    RecordSet kept = answer.minus(deleted);
    if (!missing.isEmpty()) {
      // What is left may be from a wildcard, and an alias stands alone (RFC 1034 §3.6.2).
      boolean alias = missing.list().get(0).type() == Type.CNAME;
      kept = kept.filter(record -> !alias && record.type() != Type.CNAME);
    }
    return kept.plus(missing);
  }

  /** The deleted records that the name has again, because a wildcard has the same data. */
  RecordSet suppliedBy(RecordSet wildcard) {
    return deleted.filter(
        record ->
            !record.name().isWildcard()
                && wildcard.list().stream()
                    .anyMatch(
                        each -> Arrays.equals(each.folded().rdata(), record.folded().rdata())));
  }
}

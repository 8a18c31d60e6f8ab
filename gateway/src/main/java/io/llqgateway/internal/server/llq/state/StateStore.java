package io.llqgateway.internal.server.llq.state;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.llq.LlqIds;
import io.llqgateway.internal.server.llq.StoredLlq;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The storage that the journal writes to. One thread uses it at a time, and calls may block. */
public interface StateStore {
  /**
   * The values that apply to the whole store.
   *
   * @param clockMillis the store's clock at the last write. Expiries use this clock, which is
   *     monotonic while the gateway runs, so a jump of the wall clock does not move them.
   * @param wallOffsetMillis the wall clock minus the store's clock, from which the next start
   *     computes the downtime
   */
  record Meta(LlqIds.Secret secret, long clockMillis, long wallOffsetMillis) {}

  /** An LLQ and when it expires. */
  record Row(StoredLlq llq, long expiresAtMillis) {}

  /** The loop and question whose subscribers may hold a set of published records. */
  record PublishedKey(int loopIndex, Question question) {}

  /**
   * Changes that are stored together or not at all.
   *
   * @param ended the IDs of LLQs to delete, before the others are stored
   * @param llqs by ID
   * @param published an empty set deletes
   */
  @SuppressWarnings("ArrayRecordComponent") // There may be millions; it is never compared.
  record Batch(
      Meta meta, long[] ended, Map<Long, Row> llqs, Map<PublishedKey, RecordSet> published) {}

  /** Null in a new store. */
  @Nullable Meta meta() throws IOException;

  /** Reads the LLQs that are unexpired at this time, each with its remaining lease. */
  ArrayDeque<StoredLlq> llqs(long clockMillis) throws IOException;

  Map<PublishedKey, RecordSet> published() throws IOException;

  /** Once this returns, the changes survive the end of the process. */
  void write(Batch batch) throws IOException;

  void deleteExpired(long clockMillis) throws IOException;

  void close() throws IOException;
}

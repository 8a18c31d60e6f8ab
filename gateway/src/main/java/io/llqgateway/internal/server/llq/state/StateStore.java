package io.llqgateway.internal.server.llq.state;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.llq.LlqIds;
import io.llqgateway.internal.server.llq.StoredLlq;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The file behind the journal. One thread uses it at a time, and may be blocked by it. */
public interface StateStore {
  /**
   * What belongs to the store as a whole.
   *
   * @param clockMillis the store's clock at the last write. Expiries are on this clock, which runs
   *     with the gateway and so is not moved by a step of the time of day.
   * @param wallOffsetMillis the time of day minus that clock, from which a start learns how long
   *     the gateway was down
   */
  record Meta(LlqIds.Secret secret, long clockMillis, long wallOffsetMillis) {}

  /** An LLQ and when it expires. */
  record Row(StoredLlq llq, long expiresAtMillis) {}

  /** Whose subscribers may hold a set of records. */
  record PublishedKey(int loopIndex, Question question) {}

  /**
   * Changes that are stored together or not at all.
   *
   * @param ended the IDs of LLQs to delete, before the others are stored
   * @param llqs by ID
   * @param told an empty set deletes
   */
  @SuppressWarnings("ArrayRecordComponent") // There may be millions; it is never compared.
  record Batch(Meta meta, long[] ended, Map<Long, Row> llqs, Map<PublishedKey, RecordSet> told) {}

  /** Null in a new store. */
  @Nullable Meta meta() throws IOException;

  /** Reads the LLQs that outlive this time, each with the time that it then has left. */
  ArrayDeque<StoredLlq> llqs(long clockMillis) throws IOException;

  Map<PublishedKey, RecordSet> told() throws IOException;

  /** Once this returns, the changes survive the end of the process. */
  void write(Batch batch) throws IOException;

  void deleteExpired(long clockMillis) throws IOException;

  void close() throws IOException;
}

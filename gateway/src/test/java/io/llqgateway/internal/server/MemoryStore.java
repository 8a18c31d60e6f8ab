package io.llqgateway.internal.server;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.llq.StoredLlq;
import io.llqgateway.internal.server.llq.state.StateStore;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;

/** A state store that outlives a simulated crash, and can be made to fail. */
public final class MemoryStore implements StateStore {
  private final Map<Long, Row> rows = new LinkedHashMap<>();
  private final Map<PublishedKey, RecordSet> published = new LinkedHashMap<>();
  private Meta meta;
  private boolean full;
  private int writes;

  public void setFull(boolean isFull) {
    full = isFull;
  }

  public int writes() {
    return writes;
  }

  public int llqCount() {
    return rows.size();
  }

  @Override
  public Meta meta() {
    return meta;
  }

  @Override
  public ArrayDeque<StoredLlq> llqs(long clockMillis) {
    ArrayDeque<StoredLlq> alive = new ArrayDeque<>();
    for (Row row : rows.values()) {
      StoredLlq llq = row.llq();
      if (row.expiresAtMillis() > clockMillis) {
        alive.add(
            new StoredLlq(
                llq.id(),
                llq.client(),
                llq.local(),
                llq.question(),
                llq.packetSize(),
                (int) (row.expiresAtMillis() - clockMillis)));
      }
    }
    return alive;
  }

  @Override
  public Map<PublishedKey, RecordSet> published() {
    return new LinkedHashMap<>(published);
  }

  @Override
  public void write(Batch batch) throws IOException {
    if (full) {
      throw new IOException("the disk is full");
    }
    writes++;
    meta = batch.meta();
    Arrays.stream(batch.ended()).forEach(rows::remove);
    rows.putAll(batch.llqs());
    batch
        .published()
        .forEach(
            (key, records) ->
                published.compute(key, (same, old) -> records.isEmpty() ? null : records));
  }

  @Override
  public void deleteExpired(long clockMillis) {
    rows.values().removeIf(row -> row.expiresAtMillis() <= clockMillis);
  }

  @Override
  public void close() {}
}

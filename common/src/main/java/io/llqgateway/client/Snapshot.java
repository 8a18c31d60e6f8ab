package io.llqgateway.client;

import io.llqgateway.internal.source.SourceOutage;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * What the client knows of one question or one browse at one moment.
 *
 * @param value null until the server has given answers, or said that there are none
 */
record Snapshot<T>(@Nullable T value, Update.Via via, @Nullable SourceOutage outage) {
  static <T> Snapshot<T> unknown() {
    return new Snapshot<>(null, Update.Via.POLLING, null);
  }

  Snapshot<T> withOutage(@Nullable SourceOutage now) {
    return new Snapshot<>(value, via, now);
  }

  <U> Snapshot<U> map(Function<T, U> convert) {
    return new Snapshot<>(value == null ? null : convert.apply(value), via, outage);
  }
}

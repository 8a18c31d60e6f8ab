package io.llqgateway.client;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.SourceOutage;
import org.jspecify.annotations.Nullable;

/**
 * What the client knows of one question at one moment.
 *
 * @param answers null until the server has given some, or said that there are none
 */
record QuestionState(@Nullable RecordSet answers, Update.Via via, @Nullable SourceOutage outage) {
  static final QuestionState UNKNOWN = new QuestionState(null, Update.Via.POLLING, null);
}

package io.llqgateway.internal.admin.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.handler.codec.http.QueryStringDecoder;

/** Opens {@link QuestionPageRequest} to the fuzzer. */
public final class Targets {
  private Targets() {}

  /** Throws {@link IllegalArgumentException} where the API would answer 400. */
  public static void check(String target) {
    QuestionPageRequest query =
        QuestionPageRequest.parse(new Parameters(new QueryStringDecoder(target).parameters()));
    assertThat(query.limit()).isBetween(0, 1000);
    assertThat(query.records()).isBetween(0, 10_000);
    assertThat(query.offset() + query.limit()).isNotNegative();
  }
}

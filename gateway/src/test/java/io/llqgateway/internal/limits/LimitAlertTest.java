package io.llqgateway.internal.limits;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class LimitAlertTest {
  /** Reasons that are a client's own fault, the operator's choice or another alert's subject. */
  private static final String NO_LIMITS =
      "not_allowed|malformed|unexpected_response|protocol_error|bad_version|no_such_llq|duplicate_setup|static_type|no_upstream|unsupported|upstream_unavailable|update|transfer|draining|unacknowledged|discovered_address|handshake_failed|.+_timeout";

  private static List<String> patternsOf(String alert) throws IOException {
    String rule =
        Files.readString(Path.of("../deploy/prometheus/alerts.yml"))
            .split("alert: " + alert, -1)[1]
            .split("alert: ", -1)[0];
    return Pattern.compile("reason=~\"([^\"]*)\"")
        .matcher(rule)
        .results()
        .map(match -> match.group(1))
        .toList();
  }

  @Test
  void everyLimitRaisesTheAlertWhetherItRefusesOrDrops() throws IOException {
    String overload = patternsOf("LlqGatewayOverloaded").get(0);
    assertThat(patternsOf("LlqGatewayAtLimit"))
        .hasSize(2)
        .allSatisfy(
            pattern -> {
              for (RejectionReason reason : RejectionReason.values()) {
                assertThat(reason.label().matches(pattern))
                    .as(reason.label())
                    .isEqualTo(reason.isLimit())
                    .isEqualTo(!reason.label().matches(NO_LIMITS + "|" + overload));
              }
            });
  }
}

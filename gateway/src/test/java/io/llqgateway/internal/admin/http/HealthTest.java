package io.llqgateway.internal.admin.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.limits.Rejections;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class HealthTest {
  private final SimpleMeterRegistry meters = new SimpleMeterRegistry();

  private Health health(UpstreamStatus.State... states) {
    return Health.of(
        true,
        Stream.of(states)
            .map(
                state ->
                    new UpstreamStatus(
                        DnsName.parse("a.test"),
                        "dns://192.0.2.1:53",
                        "192.0.2.1:53",
                        false,
                        state,
                        0,
                        "why"))
            .toList(),
        List.of(),
        meters);
  }

  @Test
  void aLimitIsAProblemForAMinuteAfterItWasReached() {
    VirtualTime time = new VirtualTime(1);
    Rejections rejections =
        GatewayContext.of(Settings::defaults, time.newLoop(), meters, 16).rejections();
    rejections.refused(RejectionReason.MAX_LIVE_BYTES);
    rejections.dropped(RejectionReason.SETUP_RATE);
    rejections.refused(RejectionReason.MALFORMED);
    time.advance(Duration.ofSeconds(59));
    assertThat(Health.of(true, List.of(), rejections.recentLimits(), meters).headline())
        .isEqualTo("degraded: Limits reached in the last minute: max_live_bytes, setup_rate.");
    time.advance(Duration.ofSeconds(1));
    assertThat(rejections.recentLimits()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({
    "UP, UNKNOWN, OK",
    "UP, DOWN, DEGRADED",
    "UP, POLLING, DEGRADED",
    "BEHIND, UP, DEGRADED",
    "DOWN, DOWN, OUTAGE"
  })
  void aZoneIsOutOnlyIfAllItsServersAreDown(
      UpstreamStatus.State first, UpstreamStatus.State second, Health.State verdict) {
    assertThat(health(first, second).state()).isEqualTo(verdict);
  }

  @Test
  void aQuestionThatNobodyAnswersIsNoOutageButAnInterruptedOneIs() {
    Gauge.builder("llq.gateway.stale.questions", () -> 2).register(meters);
    assertThat(health().headline()).isEqualTo("degraded: 2 questions cannot be followed.");
    Gauge.builder("llq.gateway.interrupted.questions", () -> 1).register(meters);
    assertThat(health(UpstreamStatus.State.POLLING).headline())
        .isEqualTo("outage: The answers to 1 question may be out of date.");
  }
}

package io.llqgateway.internal.io;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.testkit.VirtualRig;
import java.time.Duration;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class TimingToolsTest extends VirtualRig {
  private final Loop loop = time.newLoop();

  @Test
  void aBackoffDoublesUpToItsMaximumAndJittersByAQuarter() {
    Backoff backoff = new Backoff(Duration.ofNanos(100), Duration.ofNanos(500));
    assertThat(IntStream.of(0, 1, 2, 3, 1000).mapToLong(backoff::nanos))
        .containsExactly(100L, 200L, 400L, 500L, 500L);
    LongSummaryStatistics drawn =
        LongStream.generate(() -> backoff.jitteredNanos(loop, 0)).limit(1000).summaryStatistics();
    assertThat(List.of(drawn.getMin(), drawn.getMax())).containsExactly(75L, 100L);
  }

  @Test
  void aCooldownAllowsTheFirstUseAndThenOneForEachGap() {
    Cooldown cooldown = new Cooldown(loop, Duration.ofSeconds(1));
    assertThat(cooldown.tryStart()).isTrue();
    time.advanceMillis(999);
    assertThat(cooldown.tryStart()).isFalse();
    time.advanceMillis(1);
    assertThat(cooldown.tryStart()).isTrue();
  }

  @Test
  void aFullMapDropsTheLeastRecentlyUsedAndReadingExtendsNoLife() {
    ExpiringMap<String, Integer> map = new ExpiringMap<>(loop, 2, Duration.ofSeconds(10));
    map.put("a", 1, Duration.ofSeconds(5));
    map.put("b", 2);
    assertThat(map.get("a")).isOne();
    map.put("c", 3, Duration.ofDays(1));
    assertThat(map.values()).containsExactly(1, 3);
    time.advanceMillis(4999);
    assertThat(map.contains("a")).isTrue();
    time.advanceMillis(1);
    assertThat(map.values()).containsExactly(3);
    seconds(5);
    assertThat(map.contains("c")).isFalse();
  }
}

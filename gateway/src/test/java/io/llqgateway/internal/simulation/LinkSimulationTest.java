package io.llqgateway.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class LinkSimulationTest {
  private static final int SEEDS = Integer.getInteger("seeds", 100);

  /** With {@code -Dseed=N}, only that seed runs, and prints its trace. */
  @Test
  void theGuaranteesHoldOnALinkThatLosesPackets() {
    CheckCounts tally = new CheckCounts();
    Long only = Long.getLong("seed");
    if (only != null) {
      LinkSimulation.run(only, tally, System.out);
      return;
    }
    LongStream.range(0, SEEDS).forEach(seed -> LinkSimulation.run(seed, tally, null));
    assertThat(
            List.of(
                Check.CONVERGENCE,
                Check.NO_FALSE_REMOVE,
                Check.COHERENCE,
                Check.ONE_SUBSCRIPTION,
                Check.NOTHING_LEFT))
        .allSatisfy(
            check ->
                assertThat(tally.checks.get(check)).as("%s", check).isGreaterThanOrEqualTo(SEEDS));
  }

  @Test
  void aSeedReplaysIdentically() {
    for (long seed = 0; seed < 5; seed++) {
      assertThat(LinkSimulation.run(seed, new CheckCounts(), null))
          .isEqualTo(LinkSimulation.run(seed, new CheckCounts(), null));
    }
  }
}

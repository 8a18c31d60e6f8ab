package io.llqgateway.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import java.io.ByteArrayOutputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SimulationTest {
  private static final int SEEDS = 500;
  private static final int REPLAYED_SEEDS = 30;

  /** A check that is not listed may never be excused. */
  private static final Map<Check, Long> MOST_EXCUSED_SEEDS =
      Map.of(
          Check.CONVERGENCE,
          24L,
          Check.NO_FALSE_REMOVE,
          12L,
          Check.NO_GOING_BACK,
          8L,
          Check.SPELLING,
          4L,
          Check.COHERENCE,
          8L,
          Check.ANSWERS,
          2L,
          Check.LLQ_SURVIVES,
          130L);

  /**
   * Checks made for each record have no such ceiling: one large set can bring hundreds of cases.
   */
  private static final Map<Check, Long> MOST_EXCUSED_PERCENT =
      Map.of(Check.CONVERGENCE, 3L, Check.LLQ_SURVIVES, 9L);

  /** With {@code -Dseed=N}, only that seed runs, and prints its trace. */
  @Test
  void everyGuaranteeHoldsInEverySeed() {
    CheckCounts tally = new CheckCounts();
    Long only = Long.getLong("seed");
    if (only != null) {
      Simulation.run(only, tally, System.out);
      return;
    }
    for (long seed = 0; seed < SEEDS; seed++) {
      Simulation.run(seed, tally, null);
    }
    assertThat(tally.shapes).containsOnlyKeys(Topology.Shape.values());
    assertThat(tally.quirks).containsOnlyKeys(Quirk.values());
    assertThat(tally.checks)
        .containsOnlyKeys(Check.values())
        .allSatisfy(
            (check, count) -> assertThat(count).as("%s", check).isGreaterThanOrEqualTo(SEEDS));
    assertThat(tally.excusedSeeds)
        .allSatisfy(
            (check, seeds) ->
                assertThat(seeds)
                    .as("seeds with an excuse for %s; %s", check, tally)
                    .isLessThanOrEqualTo(MOST_EXCUSED_SEEDS.getOrDefault(check, 0L)));
    MOST_EXCUSED_PERCENT.forEach(
        (check, percent) ->
            assertThat(tally.excused.getOrDefault(check, 0L))
                .as("excused %s; %s", check, tally)
                .isLessThanOrEqualTo(tally.checks.get(check) * percent / 100));
  }

  /** They failed in the first release. A change of the generator gives them other schedules. */
  @ParameterizedTest
  @ValueSource(longs = {7013740, 7053291, 7054801, 7056430, 7080117})
  void theReportedSeedsHaveNoViolation(long seed) {
    assertThatCode(() -> Simulation.run(seed, new CheckCounts(), null)).doesNotThrowAnyException();
  }

  @Test
  void aSeedReplaysIdenticallyWithOrWithoutItsTrace() {
    PrintStream nowhere =
        new PrintStream(OutputStream.nullOutputStream(), false, StandardCharsets.UTF_8);
    Set<Long> digests = new HashSet<>();
    for (long seed = 0; seed < REPLAYED_SEEDS; seed++) {
      long digest = Simulation.run(seed, new CheckCounts(), null);
      assertThat(Simulation.run(seed, new CheckCounts(), nowhere))
          .as("seed %d", seed)
          .isEqualTo(digest);
      digests.add(digest);
    }
    assertThat(digests).hasSize(REPLAYED_SEEDS);
  }

  @Test
  void seedsReplayIdenticallyInAnotherJvm(@TempDir Path scratch) throws Exception {
    Path output = scratch.resolve("output");
    Process other =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                Seeds.class.getName(),
                "0",
                String.valueOf(REPLAYED_SEEDS))
            .redirectOutput(output.toFile())
            .redirectError(ProcessBuilder.Redirect.DISCARD)
            .start();
    try {
      ByteArrayOutputStream here = new ByteArrayOutputStream();
      Seeds.run(
          LongStream.range(0, REPLAYED_SEEDS),
          new PrintStream(here, true, StandardCharsets.UTF_8),
          false);
      assertThat(other.waitFor(5, TimeUnit.MINUTES)).isTrue();
      assertThat(Files.readString(output))
          .contains("digest")
          .isEqualTo(here.toString(StandardCharsets.UTF_8));
    } finally {
      other.destroyForcibly();
    }
  }
}

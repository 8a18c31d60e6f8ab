package io.llqgateway.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SimulationTest {
  private static final int SEEDS = 500;
  private static final int REPLAYED_SEEDS = 30;

  /** With {@code -Dseed=N}, only that seed runs, and prints its trace. */
  @Test
  void everyGuaranteeHoldsInEverySeed() {
    Tally tally = new Tally();
    Long only = Long.getLong("seed");
    if (only != null) {
      Simulation.run(only, tally, System.out);
      return;
    }
    for (long seed = 0; seed < SEEDS; seed++) {
      Simulation.run(seed, tally, null);
    }
    assertThat(tally.shapes).containsOnlyKeys(Topology.Shape.values());
    assertThat(tally.checks)
        .containsOnlyKeys(Check.values())
        .allSatisfy(
            (check, count) -> assertThat(count).as("%s", check).isGreaterThanOrEqualTo(SEEDS));
    tally.excused.forEach(
        (check, count) ->
            assertThat(count)
                .as("excused %s; %s", check, tally)
                .isLessThan(tally.checks.get(check) / 8));
  }

  @Test
  void aSeedReplaysIdenticallyWithOrWithoutItsTrace() {
    PrintStream nowhere =
        new PrintStream(OutputStream.nullOutputStream(), false, StandardCharsets.UTF_8);
    Set<Long> digests = new HashSet<>();
    for (long seed = 0; seed < REPLAYED_SEEDS; seed++) {
      long digest = Simulation.run(seed, new Tally(), null);
      assertThat(Simulation.run(seed, new Tally(), nowhere)).as("seed %d", seed).isEqualTo(digest);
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
      Seeds.run(0, REPLAYED_SEEDS, new PrintStream(here, true, StandardCharsets.UTF_8), false);
      assertThat(other.waitFor(5, TimeUnit.MINUTES)).isTrue();
      assertThat(Files.readString(output))
          .contains("digest")
          .isEqualTo(here.toString(StandardCharsets.UTF_8));
    } finally {
      other.destroyForcibly();
    }
  }
}

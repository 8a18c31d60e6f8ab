package io.llqgateway.internal.cli.bench;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class DeliveryTallyTest {
  private final DeliveryTally tally = new DeliveryTally(2, 1);

  @BeforeEach
  void giveClientZeroItsFirstAnswerAndChange() {
    tally.told(0, 1, false);
    tally.nextVersion(0);
  }

  @Test
  void anAddWithoutTheRemoveOfTheOldRecordIsNoArrival() {
    tally.told(0, 2, false);
    assertThat(tally.arrivals()).isEqualTo(1);

    tally.told(0, 1, true);
    assertThat(tally.arrivals()).isEqualTo(2);
  }

  @Test
  void aLateClientHasNothingToRemove() {
    tally.told(1, 2, false);
    assertThat(tally.arrivals()).isEqualTo(2);
  }

  @Test
  void aRepeatIsNoNews() {
    assertThat(tally.told(0, 1, true)).isTrue();
    assertThat(tally.told(0, 1, true)).isFalse();
  }

  @Test
  void aRemoveOfThePresentRecordAndAnAddOfAnUnknownOneAreWrong() {
    tally.told(0, 2, true);
    tally.told(0, 3, false);
    tally.told(0, Workload.NO_VERSION, false);
    assertThat(tally.wrong()).isEqualTo(3);
  }
}

package io.llqgateway.internal.cli.bench;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class DeliveryTallyTest {
  private final DeliveryTally tally = new DeliveryTally(2, 1);

  @BeforeEach
  void giveClientZeroItsFirstAnswerAndChange() {
    tally.received(0, 1, false);
    tally.nextVersion(0);
  }

  @Test
  void anAddWithoutTheRemoveOfTheOldRecordIsNoArrival() {
    tally.received(0, 2, false);
    assertThat(tally.arrivals()).isEqualTo(1);

    tally.received(0, 1, true);
    assertThat(tally.arrivals()).isEqualTo(2);
  }

  @Test
  void aLateClientHasNothingToRemove() {
    tally.received(1, 2, false);
    assertThat(tally.arrivals()).isEqualTo(2);
  }

  @Test
  void aClientIsRightOnlyWithTheCurrentRecordAndNoOther() {
    assertThat(tally.isRight(0)).isFalse();
    tally.received(0, 2, false);
    tally.nextVersion(0);
    tally.received(0, 3, false);
    tally.received(0, 2, true);
    assertThat(tally.isRight(0)).as("with the first record left over").isFalse();

    tally.forgetClients();
    tally.received(0, 3, false);
    assertThat(tally.isRight(0)).isTrue();
  }

  @Test
  void aRepeatIsNoNews() {
    assertThat(tally.received(0, 1, true)).isTrue();
    assertThat(tally.received(0, 1, true)).isFalse();
  }

  @Test
  void aRemoveOfThePresentRecordAndAnAddOfAnUnknownOneAreWrong() {
    tally.received(0, 2, true);
    tally.received(0, 3, false);
    tally.received(0, Workload.NO_VERSION, false);
    assertThat(tally.wrong()).isEqualTo(3);
  }
}

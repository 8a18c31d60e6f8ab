package io.llqgateway.internal.server.fanout;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.limits.MemoryBudget;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualTime;
import java.util.List;
import org.junit.jupiter.api.Test;

class BacklogAccountingTest {
  private final Settings settings = Settings.defaults().with(Options.MAX_BACKLOG_BYTES, "100k");
  private final MemoryBudget budget =
      new Admission(() -> settings, new VirtualTime(1).newLoop(), 16).backlog();
  private final BacklogAccounting backlog = new BacklogAccounting(budget);

  private static RecordSet printers(int count) {
    return RecordSet.of(List.of(Records.printers("a.test", count)));
  }

  @Test
  void aSetIsChargedOnceUntilItsLastHolderReleasesIt() {
    RecordSet set = printers(300);
    assertThat(backlog.tryHold(set)).isTrue();
    assertThat(backlog.tryHold(set)).isTrue();
    backlog.release(set);
    assertThat(budget.held()).isEqualTo(set.heapSize());
    backlog.release(set);
    assertThat(budget.held()).isZero();
  }

  @Test
  void aSetThatDoesNotFitIsRefusedToEveryHolderAndNotCharged() {
    RecordSet first = printers(300);
    RecordSet equalCopy = printers(300);
    backlog.tryHold(first);
    assertThat(backlog.tryHold(equalCopy)).isFalse();
    assertThat(backlog.tryHold(equalCopy)).isFalse();
    assertThat(budget.held()).isEqualTo(first.heapSize());
  }

  @Test
  void aSmallSetIsChargedEvenToAFullBudget() {
    budget.add(200_000);
    assertThat(backlog.tryHold(printers(2))).isTrue();
    assertThat(backlog.tryHold(printers(20))).isFalse();
    assertThat(budget.held()).isEqualTo(200_000 + printers(2).heapSize());
    backlog.releaseAll();
    assertThat(budget.held()).isEqualTo(200_000);
  }
}

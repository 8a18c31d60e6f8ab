package io.llqgateway.client;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import java.util.List;
import java.util.function.Consumer;

/**
 * Follows one question through its aliases. When an alias gets a new target, the old records stand
 * until that target has answered or been refused.
 */
final class AliasFollower implements Cancellable {
  private final Question question;
  private final Consumer<Snapshot<List<RecordSet>>> listener;
  private final Alarm computation;
  private final QuestionGroup group;
  private Snapshot<List<RecordSet>> reported = Snapshot.unknown();

  AliasFollower(ClientCore core, Question question, Consumer<Snapshot<List<RecordSet>>> listener) {
    this.question = question;
    this.listener = listener;
    computation = new Alarm(core.loop(), this::compute);
    group = new QuestionGroup(core, question, () -> computation.setWithin(0));
    computation.setIn(0);
  }

  @Override
  public void cancel() {
    computation.cancel();
    group.close();
  }

  private void compute() {
    ResolvedQuestion chain = group.resolve(question);
    group.releaseUnread();
    if (chain.isPending()) {
      return;
    }
    boolean replaces =
        chain.answers() != null
            || (!chain.aliases().isEmpty() && (chain.isRefused() || reported.value() == null));
    reported =
        replaces
            ? new Snapshot<>(chain.sets(), chain.via(), chain.outage())
            : reported.withOutage(chain.outage());
    listener.accept(reported);
  }
}

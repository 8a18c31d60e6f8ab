package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What is known of one question. The loop writes it, and the listeners' threads read it. */
final class QuestionState implements SourceListener {
  /** The answers are null until the server has given some, or said that there are none. */
  record State(@Nullable Set<Answer> answers, Update.Via via, @Nullable SourceOutage outage) {}

  /** Only the loop uses it. */
  final Set<ListenerMailbox> cursors = new LinkedHashSet<>();

  private final Set<Answer> answers = new LinkedHashSet<>();
  private boolean answered;
  private Update.Via via;
  private Update.Via nextVia;
  private @Nullable SourceOutage outage;

  QuestionState(Update.Via via) {
    this.via = via;
    this.nextVia = via;
  }

  synchronized State state() {
    return new State(answered ? new LinkedHashSet<>(answers) : null, via, outage);
  }

  /** Says where the next snapshot comes from. */
  synchronized void expect(Update.Via source) {
    nextVia = source;
  }

  @Override
  public synchronized void snapshot(List<DnsRecord> records) {
    answers.clear();
    answered = true;
    via = nextVia;
    outage = null;
    delta(List.of(), records);
  }

  @Override
  public synchronized void delta(List<DnsRecord> removed, List<DnsRecord> added) {
    removed.forEach(record -> answers.remove(new Answer(record)));
    added.forEach(record -> answers.add(new Answer(record)));
    wakeAll();
  }

  @Override
  public synchronized void lost(SourceOutage newOutage) {
    outage = newOutage;
    wakeAll();
  }

  private void wakeAll() {
    cursors.forEach(cursor -> cursor.wake(this));
  }
}

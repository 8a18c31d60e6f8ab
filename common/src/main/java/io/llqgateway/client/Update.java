package io.llqgateway.client;

import io.llqgateway.internal.dns.RecordSet;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The answers to a question, and how they differ from those of the listener's last update. */
public final class Update {
  /** How the answers arrive. */
  public enum Via {
    /** A DNS Push subscription. */
    PUSH,
    /** A Long-Lived Query. */
    LLQ,
    /** Discovery found no server that works, so the resolver is asked now and then. */
    POLLING
  }

  private final List<Answer> answers;
  private final List<Answer> added;
  private final List<Answer> removed;
  private final Via via;
  private final @Nullable Outage outage;

  /** Each set holds the records of one name. */
  Update(List<RecordSet> before, List<RecordSet> now, Via via, @Nullable Outage outage) {
    this.answers = minus(now, List.of());
    this.added = minus(now, before);
    this.removed = minus(before, now);
    this.via = via;
    this.outage = outage;
  }

  private static List<Answer> minus(List<RecordSet> sets, List<RecordSet> others) {
    return sets.stream()
        .map(
            set ->
                others.stream()
                    .filter(other -> haveOneOwner(set, other))
                    .reduce(set, RecordSet::minus))
        .flatMap(set -> set.list().stream())
        .map(Answer::new)
        .toList();
  }

  private static boolean haveOneOwner(RecordSet one, RecordSet other) {
    return !one.isEmpty()
        && !other.isEmpty()
        && one.list().get(0).name().equals(other.list().get(0).name());
  }

  /** All the answers that there are now. */
  public List<Answer> answers() {
    return answers;
  }

  /** The new answers. In the first update that is all of them. */
  public List<Answer> added() {
    return added;
  }

  /** The answers that have gone. */
  public List<Answer> removed() {
    return removed;
  }

  /** How this update arrived. */
  public Via via() {
    return via;
  }

  /** Present if the answers may be incomplete or out of date. A call of {@code lost} follows. */
  public Optional<Outage> outage() {
    return Optional.ofNullable(outage);
  }

  @Override
  public String toString() {
    return "removed " + removed + ", added " + added;
  }
}

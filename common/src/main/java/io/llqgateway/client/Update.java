package io.llqgateway.client;

import java.util.List;
import java.util.Set;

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

  Update(Set<Answer> before, Set<Answer> now, Via via) {
    this.answers = List.copyOf(now);
    this.added = now.stream().filter(answer -> !before.contains(answer)).toList();
    this.removed = before.stream().filter(answer -> !now.contains(answer)).toList();
    this.via = via;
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

  @Override
  public String toString() {
    return "removed " + removed + ", added " + added;
  }
}

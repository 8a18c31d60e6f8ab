package io.llqgateway.client;

import io.llqgateway.internal.dns.RecordSet;
import java.util.List;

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

  Update(RecordSet before, RecordSet now, Via via) {
    this.answers = answers(now);
    this.added = answers(now.minus(before));
    this.removed = answers(before.minus(now));
    this.via = via;
  }

  private static List<Answer> answers(RecordSet records) {
    return records.list().stream().map(Answer::new).toList();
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

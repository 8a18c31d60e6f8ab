package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.SourceOutage;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * The subscriptions behind one result that depends on several questions. Its owner computes the
 * result anew after each change. A question is subscribed to when a computation first reads it, and
 * released after the first computation that does not.
 */
final class QuestionGroup {
  static final int MAX_ALIASES = 8;

  private final ClientCore core;
  private final Question main;
  private final Runnable changed;
  private final Map<Question, Member> members = new LinkedHashMap<>();
  private final Set<Question> read = new HashSet<>();

  /**
   * @param main the user's question; the outage of any other says which question it concerns
   * @param changed must not compute at once, as it is called while a source reports
   */
  QuestionGroup(ClientCore core, Question main, Runnable changed) {
    this.core = core;
    this.main = main;
    this.changed = changed;
  }

  /** Reads the question, and those that its aliases lead to (RFC 1034 §3.6.2). */
  ResolvedQuestion resolve(Question question) {
    List<RecordSet> aliases = new ArrayList<>();
    Set<Question> passed = new HashSet<>();
    SourceOutage outage = null;
    Update.Via via = state(question).via();
    Question next = question;
    while (aliases.size() <= MAX_ALIASES && passed.add(next)) {
      Snapshot<RecordSet> state = state(next);
      RecordSet records = state.value();
      SourceOutage own = state.outage();
      if (own != null && (outage == null || records == null)) {
        outage = next.equals(main) ? own : new SourceOutage(own.kind(), next + ": " + own.reason());
      }
      DnsRecord alias = records == null ? null : aliasIn(records, question);
      DnsName target = alias == null ? null : alias.target();
      if (alias == null || target == null) {
        return new ResolvedQuestion(aliases, records, via, outage);
      }
      aliases.add(RecordSet.of(alias));
      next = Question.of(target, question.type());
    }
    String fault = passed.contains(next) ? "form a loop" : "number more than " + MAX_ALIASES;
    String reason = "the aliases of " + question.name() + " " + fault;
    return new ResolvedQuestion(
        aliases, null, via, new SourceOutage(SourceOutage.Kind.REFUSED, reason));
  }

  /** Ends a computation. */
  void releaseUnread() {
    for (Question question : List.copyOf(members.keySet())) {
      if (!read.contains(question)) {
        Objects.requireNonNull(members.remove(question)).subscription.cancel();
      }
    }
    read.clear();
  }

  void close() {
    read.clear();
    releaseUnread();
  }

  private static @Nullable DnsRecord aliasIn(RecordSet records, Question question) {
    if (question.type() == Type.CNAME || question.isAny()) {
      return null;
    }
    return records.list().stream()
        .filter(each -> each.type() == Type.CNAME)
        .findFirst()
        .orElse(null);
  }

  private Snapshot<RecordSet> state(Question question) {
    read.add(question);
    return members.computeIfAbsent(question, Member::new).state;
  }

  private final class Member {
    final Cancellable subscription;
    Snapshot<RecordSet> state = Snapshot.unknown();
    private boolean joined;

    Member(Question question) {
      subscription = core.subscribe(question, this::accept);
      joined = true;
    }

    private void accept(Snapshot<RecordSet> now) {
      state = now;
      if (joined) {
        changed.run();
      }
    }
  }
}

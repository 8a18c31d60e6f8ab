package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.ClientLog;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.ReplyPath;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/** Indexes one loop's LLQs, and starts, renews and ends them. */
final class LlqTable {

  private static final int ENDS_PER_SWEEP = 4096;

  private final LlqContext context;
  private final EventSender sender;
  private final Consumer<LlqSubscribers> onAnswers;
  private final SweepSchedule sweeps;
  private final ObjLongConsumer<LlqSubscribers> onChange = this::answersChanged;
  private final LlqIndex index;
  private final Map<Question, LlqSubscribers> byQuestion = new HashMap<>();
  private final Map<Connection, Set<Llq>> byConnection = new HashMap<>();

  LlqTable(LlqContext context, Consumer<LlqSubscribers> onAnswers) {
    this.context = context;
    this.onAnswers = onAnswers;
    index = new LlqIndex(context.loop().random().nextLong());
    sender = new EventSender(context, this::endUnacknowledged);
    sweeps = new SweepSchedule(context, this::sweep);
  }

  Map<Question, LlqSubscribers> groups() {
    return byQuestion;
  }

  EventSender sender() {
    return sender;
  }

  /** The LLQ with this ID, whoever owns it. */
  @Nullable Llq find(long id) {
    return index.find(id);
  }

  /** The client's LLQ for this question. */
  @Nullable Llq find(ReplyPath via, IpEndpoint client, Question question) {
    LlqSubscribers subscribers = byQuestion.get(question);
    return subscribers == null ? null : index.find(via, client, subscribers);
  }

  /**
   * Starts an LLQ; the caller then sets its lease. {@code published} is what the question's clients
   * may hold from before a restart.
   */
  Llq start(
      long id,
      ReplyPath path,
      IpEndpoint client,
      Question question,
      int packetSize,
      RecordSet published) {
    LlqSubscribers subscribers = byQuestion.get(question);
    if (subscribers == null) {
      subscribers = new LlqSubscribers(context, question, published, onChange);
      byQuestion.put(question, subscribers);
    }
    Llq llq =
        new Llq(id, subscribers, path, client, subscribers.share(question.name()), packetSize);
    subscribers.add(llq);
    context.admission().live().add(subscribers.unsharedBytes(llq.spelling));
    if (subscribers.current != null && subscribers.current.held.size() > 1) {
      // The answers may take several events, whose encodings the sweep frees.
      sweeps.within(subscribers, 0);
    }
    index.add(llq);
    Connection connection = path.connection();
    if (connection != null) {
      byConnection.computeIfAbsent(connection, unused -> new LinkedHashSet<>()).add(llq);
      connection.llqsChanged(1);
    }
    context.admission().addSubscription(client, subscribers.question);
    context.meters().subscriptionsChanged(1);
    return llq;
  }

  private void answersChanged(LlqSubscribers subscribers, long changeNanos) {
    onAnswers.accept(subscribers);
    sender.changed(subscribers.pass, changeNanos);
    sweeps.within(subscribers, 0);
  }

  void grantLease(Llq llq, int seconds) {
    setExpiry(llq, seconds * 1000);
    save(llq);
  }

  void setExpiry(Llq llq, int remainingMillis) {
    llq.expiresAt = context.nowMillis() + remainingMillis;
    sweeps.within(llq.subscribers, remainingMillis);
  }

  private void save(Llq llq) {
    if (!context.journal().isPersistent() || llq.path.connection() != null) {
      return;
    }
    Question shared = llq.subscribers.question;
    Question spelled = new Question(llq.spelling, shared.type(), shared.dnsClass());
    int remaining = llq.expiresAt - context.nowMillis();
    StoredLlq stored =
        new StoredLlq(llq.id, llq.client(), llq.path.local(), spelled, llq.packetSize, remaining);
    llq.unsaved = !context.journal().save(stored);
    if (llq.unsaved) {
      sweeps.within(llq.subscribers, 0);
    }
  }

  /** Frees expired LLQs. Their leases end on time without it, as every use checks the expiry. */
  private void sweep(LlqSubscribers subscribers) {
    int now = context.nowMillis();
    int soonest = Integer.MAX_VALUE;
    int ended = 0;
    boolean journalHasRoom = true;
    boolean anyBehind = false;
    for (int slot = subscribers.size() - 1; slot >= 0 && ended < ENDS_PER_SWEEP; slot--) {
      Llq llq = subscribers.member(slot);
      if (llq.isExpired(now)) {
        end(llq);
        ended++;
        continue;
      }
      soonest = Math.min(soonest, llq.expiresAt - now);
      anyBehind |= llq.view != subscribers.current && subscribers.current != null;
      if (llq.unsaved && journalHasRoom) {
        save(llq);
        journalHasRoom = !llq.unsaved;
      }
    }
    if (anyBehind) {
      subscribers.chargeBacklog(context.admission().backlog(), now).forEach(this::endOverBudget);
    } else {
      subscribers.releaseBacklog();
    }
    if (subscribers.size() > 0 && ended == ENDS_PER_SWEEP) {
      sweeps.next(subscribers);
    } else if (subscribers.size() > 0) {
      sweeps.within(subscribers, subscribers.freeUnused() || anyBehind ? 0 : soonest);
    }
  }

  private void endOverBudget(Llq llq) {
    context
        .gateway()
        .rejections()
        .dropped(RejectionReason.MAX_BACKLOG_BYTES, llq.client(), llq.subscribers.question);
    end(llq);
  }

  private void endUnacknowledged(Llq llq) {
    if (!llq.isExpired(context.nowMillis())) {
      context
          .gateway()
          .rejections()
          .dropped(RejectionReason.UNACKNOWLEDGED, llq.client(), llq.subscribers.question);
    }
    end(llq);
  }

  void end(Llq llq) {
    LlqSubscribers subscribers = llq.subscribers;
    if (ClientLog.isOn()) {
      context.log(llq, llq.isExpired(context.nowMillis()) ? "LLQ expired" : "LLQ ended");
    }
    sender.forget(llq);
    index.remove(llq);
    subscribers.remove(llq);
    context.admission().live().add(-subscribers.unsharedBytes(llq.spelling));
    Connection connection = llq.path.connection();
    if (connection == null) {
      context.journal().forget(llq.id);
    } else {
      byConnection.computeIfPresent(
          connection, (unused, llqs) -> llqs.remove(llq) && llqs.isEmpty() ? null : llqs);
      connection.llqsChanged(-1);
    }
    context.admission().removeSubscription(llq.client(), subscribers.question);
    context.meters().subscriptionsChanged(-1);
    if (subscribers.size() == 0) {
      byQuestion.remove(subscribers.question);
      subscribers.close();
    }
  }

  List<Llq> on(Connection connection) {
    return List.copyOf(byConnection.getOrDefault(connection, Set.of()));
  }
}

package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.ReplyPath;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One loop's LLQs and topics: it finds them, starts them, keeps their leases and ends them. */
final class LlqTable {
  private static final int SWEEP_GAP_MILLIS = 1000;

  /**
   * A sweep reads every member, so a topic gets a further millisecond between sweeps for this many.
   */
  private static final int MEMBERS_PER_GAP_MILLI = 100;

  private static final int ENDS_PER_SWEEP = 4096;

  private final LlqContext context;
  private final EventSender deliveries;
  private final Consumer<LlqSubscribers> onAnswers;
  private final long hashKey;
  private final LlqIndex byId = new LlqIndex(llq -> (int) llq.id);
  private final LlqIndex byClient = new LlqIndex(llq -> hash(llq.client(), llq.topic));
  private final Map<Question, LlqSubscribers> topics = new HashMap<>();
  private final Map<Connection, Set<Llq>> byConnection = new HashMap<>();

  LlqTable(LlqContext context, Consumer<LlqSubscribers> onAnswers) {
    this.context = context;
    this.onAnswers = onAnswers;
    hashKey = context.loop().random().nextLong() | 1;
    deliveries = new EventSender(context, this::giveUp);
  }

  EventSender deliveries() {
    return deliveries;
  }

  /** The LLQ with this ID, whoever owns it. The low bits of an ID are a MAC, and so a good hash. */
  @Nullable Llq find(long id) {
    for (int slot = byId.first((int) id); slot != LlqIndex.NONE; slot = byId.next(slot, (int) id)) {
      if (byId.at(slot).id == id) {
        return byId.at(slot);
      }
    }
    return null;
  }

  /** The client's LLQ for this question. */
  @Nullable Llq find(ReplyPath via, IpEndpoint client, Question question) {
    LlqSubscribers topic = topics.get(question);
    if (topic == null) {
      return null;
    }
    int hash = hash(client, topic);
    for (int slot = byClient.first(hash); slot != LlqIndex.NONE; slot = byClient.next(slot, hash)) {
      Llq llq = byClient.at(slot);
      if (llq.topic == topic && llq.belongsTo(via, client)) {
        return llq;
      }
    }
    return null;
  }

  private int hash(IpEndpoint client, LlqSubscribers topic) {
    long mixed = (client.high() ^ hashKey) * hashKey;
    mixed = (mixed ^ (mixed >>> 32) ^ client.low()) * hashKey;
    mixed =
        (mixed
                ^ (mixed >>> 32)
                ^ ((long) client.port() << 32)
                ^ Integer.toUnsignedLong(topic.question.hashCode()))
            * hashKey;
    return (int) (((mixed ^ (mixed >>> 32)) * hashKey) >>> 32);
  }

  /**
   * Starts an LLQ, which then needs a lease. {@code told} matters to a topic that is being resumed.
   */
  Llq start(
      long id,
      ReplyPath path,
      IpEndpoint client,
      Question question,
      int packetSize,
      RecordSet told) {
    LlqSubscribers topic = topics.get(question);
    if (topic == null) {
      topic = new LlqSubscribers(context, question, told, this::answersChanged, this::sweep);
      topics.put(question, topic);
    }
    Llq llq = new Llq(id, topic, path, client, topic.share(question.name()), packetSize);
    topic.add(llq);
    context.gateway().admission().live().add(topic.unsharedBytes(llq.spelling));
    if (topic.current != null && topic.current.held.size() > 1) {
      // The answers may take several events, whose encodings the sweep frees.
      sweepWithin(topic, 0);
    }
    byId.add(llq);
    byClient.add(llq);
    Connection connection = path.connection();
    if (connection != null) {
      byConnection.computeIfAbsent(connection, unused -> new LinkedHashSet<>()).add(llq);
      connection.llqsChanged(1);
    }
    context.gateway().admission().addSubscription(client, topic.question);
    context.meters().subscriptionsChanged(1);
    return llq;
  }

  private void answersChanged(LlqSubscribers topic, long changeNanos) {
    onAnswers.accept(topic);
    deliveries.changed(topic.pass, changeNanos);
    sweepWithin(topic, 0);
  }

  void grantLease(Llq llq, int seconds) {
    setExpiry(llq, seconds * 1000);
    save(llq);
  }

  void setExpiry(Llq llq, int remainingMillis) {
    llq.expiresAt = context.nowMillis() + remainingMillis;
    sweepWithin(llq.topic, remainingMillis);
  }

  private void save(Llq llq) {
    if (!context.journal().isKept() || llq.path.connection() != null) {
      return;
    }
    Question spelled =
        new Question(llq.spelling, llq.topic.question.type(), llq.topic.question.dnsClass());
    llq.unsaved =
        !context
            .journal()
            .save(
                new StoredLlq(
                    llq.id,
                    llq.client(),
                    llq.path.local(),
                    spelled,
                    llq.packetSize,
                    llq.expiresAt - context.nowMillis()));
    if (llq.unsaved) {
      sweepWithin(llq.topic, 0);
    }
  }

  private static void sweepWithin(LlqSubscribers topic, int millis) {
    int gap = SWEEP_GAP_MILLIS + topic.size() / MEMBERS_PER_GAP_MILLI;
    topic.sweepAlarm.setWithin(TimeUnit.MILLISECONDS.toNanos(Math.max(gap, millis)));
  }

  /** Frees expired LLQs. Their leases end on time without it, as every use checks the expiry. */
  private void sweep(LlqSubscribers topic) {
    int now = context.nowMillis();
    int soonest = Integer.MAX_VALUE;
    int ended = 0;
    boolean journalHasRoom = true;
    boolean anyBehind = false;
    for (int slot = topic.size() - 1; slot >= 0 && ended < ENDS_PER_SWEEP; slot--) {
      Llq llq = topic.member(slot);
      if (llq.isExpired(now)) {
        end(llq);
        ended++;
        continue;
      }
      soonest = Math.min(soonest, llq.expiresAt - now);
      anyBehind |= llq.view != topic.current && topic.current != null;
      if (llq.unsaved && journalHasRoom) {
        save(llq);
        journalHasRoom = !llq.unsaved;
      }
    }
    if (anyBehind || topic.backlog != null) {
      LlqBacklog.review(topic, context.gateway().admission().backlog(), now, this::shed);
    }
    if (topic.size() > 0 && ended == ENDS_PER_SWEEP) {
      topic.sweepAlarm.setWithin(0);
    } else if (topic.size() > 0) {
      sweepWithin(topic, topic.tidy() || anyBehind ? 0 : soonest);
    }
  }

  private void shed(Llq llq) {
    context.gateway().rejections().dropped(RejectionReason.MAX_BACKLOG_BYTES);
    end(llq);
  }

  private void giveUp(Llq llq) {
    if (!llq.isExpired(context.nowMillis())) {
      context.gateway().rejections().dropped(RejectionReason.UNACKNOWLEDGED);
    }
    end(llq);
  }

  void end(Llq llq) {
    LlqSubscribers topic = llq.topic;
    deliveries.forget(llq);
    byId.remove(llq);
    byClient.remove(llq);
    topic.remove(llq);
    context.gateway().admission().live().add(-topic.unsharedBytes(llq.spelling));
    Connection connection = llq.path.connection();
    if (connection == null) {
      context.journal().forget(llq.id);
    } else {
      byConnection.computeIfPresent(
          connection, (unused, llqs) -> llqs.remove(llq) && llqs.isEmpty() ? null : llqs);
      connection.llqsChanged(-1);
    }
    context.gateway().admission().removeSubscription(llq.client(), topic.question);
    context.meters().subscriptionsChanged(-1);
    if (topic.size() == 0) {
      topics.remove(topic.question);
      topic.close();
    }
  }

  List<Llq> on(Connection connection) {
    return List.copyOf(byConnection.getOrDefault(connection, Set.of()));
  }
}

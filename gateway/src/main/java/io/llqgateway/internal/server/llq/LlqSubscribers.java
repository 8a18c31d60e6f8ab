package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.FeedHandle;
import io.llqgateway.internal.answers.feed.FeedListener;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.MemoryBudget;
import io.llqgateway.internal.server.fanout.BacklogAccounting;
import io.llqgateway.internal.server.fanout.FanOutPass;
import io.llqgateway.internal.server.fanout.SubscriberGroup;
import io.llqgateway.internal.server.fanout.SubscriberList;
import io.llqgateway.internal.server.fanout.SubscriberStatus;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.function.ObjLongConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One loop's LLQs for one question, and the feed that they follow. */
final class LlqSubscribers implements FeedListener, SubscriberGroup {
  /** With its headers, a larger record would fit no datagram. */
  private static final int MAX_RECORD_LENGTH = 65_000;

  private static final int MAX_SPELLINGS = 8;
  private static final int NAME_OVERHEAD = 44;

  final Question question;
  final FanOutPass<Llq> pass;

  // These three belong to the SweepSchedule.
  @Nullable Cancellable sweepTimer;
  int sweepAt;
  boolean awaitsSweep;

  /** The latest answers that may be sent; null until the feed has first answered. */
  @Nullable ClientView current;

  @Nullable CachedAck cachedAck;

  /** The old sets of slow LLQs at the last {@link #chargeBacklog}; null if there were none. */
  private @Nullable BacklogAccounting backlog;

  private final ObjLongConsumer<LlqSubscribers> onChange;
  private final FeedHandle feed;
  private final @Nullable JournalGate journalGate;
  private final SubscriberList<Llq> members = new SubscriberList<>();

  /** Those besides the question's own. */
  private List<DnsName> spellings = List.of();

  private @Nullable EventCache events;

  /** An encoded ACK with the current answers, for clients of one packet size until a given time. */
  record CachedAck(EncodedMessage message, int packetSize, int validUntil) {}

  LlqSubscribers(
      LlqContext context,
      Question question,
      RecordSet publishedBefore,
      ObjLongConsumer<LlqSubscribers> onChange) {
    this.question = question;
    this.onChange = onChange;
    pass = new FanOutPass<>(members, context.loop(), context.meters());

    journalGate =
        context.journal().isPersistent() ? new JournalGate(context, this, publishedBefore) : null;
    feed = context.feeds().follow(question, context.loop(), this);
  }

  @Override
  public void changed(AnswerSet answers) {
    if (journalGate == null) {
      publish(answers);
    } else {
      journalGate.offer(answers);
    }
  }

  /** Makes these the current answers and starts sending them. */
  void publish(AnswerSet answers) {
    RecordSet records = answers.records().filter(record -> record.length() <= MAX_RECORD_LENGTH);
    // LLQ clients ignore TTLs (RFC 8764 §5.3), so a new TTL alone is no event.
    if (current == null || !current.held.equals(records)) {
      current = ClientView.holding(records);
      dropEncodings();
      onChange.accept(this, answers.createdNanos());
    }
  }

  @Nullable EncodedMessage nextEvent(ClientView from, ClientView target, int packetSize) {
    if (size() == 1) {
      return EventCache.encode(question, from, target, packetSize);
    }
    if (events == null) {
      events = new EventCache(question, target);
    }
    return events.next(from, packetSize);
  }

  /**
   * Frees cached encodings and prunes removed records from the journal. Returns true if some are
   * still in use, so that it must be called again.
   */
  boolean freeUnused() {
    if (pass.isRunning()) {
      return true;
    }
    dropEncodings();
    if (journalGate == null || current == null || !journalGate.hasRemovedRecords(current.held)) {
      return false;
    }
    journalGate.prune();
    return journalGate.hasRemovedRecords(current.held);
  }

  private void dropEncodings() {
    events = null;
    cachedAck = null;
  }

  /**
   * Recharges the old sets of slow LLQs, and returns the LLQs whose sets do not fit. Each can keep
   * a different set alive for as long as it acknowledges an event now and then.
   */
  List<Llq> chargeBacklog(MemoryBudget budget, int now) {
    releaseBacklog();
    List<Llq> excess = new ArrayList<>();
    // Remembered because measuring a set takes time, and many LLQs may share it.
    Set<ClientView> refused = new HashSet<>();
    for (int slot = 0; slot < size(); slot++) {
      Llq llq = member(slot);
      if (llq.view != null && llq.view != current && EventSender.isSlow(llq, now)) {
        backlog = backlog == null ? new BacklogAccounting(budget) : backlog;
        if (refused.contains(llq.view) || !backlog.tryHold(llq.view.held)) {
          refused.add(llq.view);
          excess.add(llq);
        }
      }
    }
    return excess;
  }

  void releaseBacklog() {
    if (backlog != null) {
      backlog.releaseAll();
      backlog = null;
    }
  }

  /** Every record that a member may hold or be about to get. */
  RecordSet recordsInUse() {
    Set<ClientView> views = Collections.newSetFromMap(new IdentityHashMap<>());
    if (current != null) {
      views.add(current);
    }
    for (int i = 0; i < size(); i++) {
      Llq member = member(i);
      if (member.view != null && member.view != current) {
        views.add(member.view);
      }
      if (member.inFlight != null) {
        views.add(member.inFlight.result);
      }
    }
    Set<DnsRecord> records = new HashSet<>();
    views.forEach(view -> records.addAll(view.possiblyHeld().list()));
    return RecordSet.of(records);
  }

  /** Returns a shared instance of the spelling, if it is among the first few distinct ones. */
  DnsName share(DnsName spelling) {
    if (question.name().isSpelledLike(spelling)) {
      return question.name();
    }
    for (DnsName known : spellings) {
      if (known.isSpelledLike(spelling)) {
        return known;
      }
    }
    if (1 + spellings.size() < MAX_SPELLINGS) {
      spellings = Stream.concat(spellings.stream(), Stream.of(spelling)).toList();
    }
    return spelling;
  }

  /** The memory that an LLQ's spelling takes, or 0 if it is shared. */
  @SuppressWarnings("ReferenceEquality") // It is the instance that takes memory.
  int unsharedBytes(DnsName spelling) {
    if (question.name() == spelling) {
      return 0;
    }
    for (DnsName known : spellings) {
      if (known == spelling) {
        return 0;
      }
    }
    return NAME_OVERHEAD + spelling.length();
  }

  @Override
  public int size() {
    return members.size();
  }

  @Override
  public IpEndpoint client(int slot) {
    return member(slot).client();
  }

  @Override
  public SubscriberStatus status(int slot) {
    Llq llq = member(slot);
    ClientView view = llq.view;
    return new SubscriberStatus(
        llq.client(),
        question,
        "llq",
        llq.path.transport(),
        SubscriberStatus.State.of(current != null, view == current),
        view == null ? 0 : view.held.size());
  }

  Llq member(int slot) {
    return members.get(slot);
  }

  void add(Llq llq) {
    members.add(llq);
    feed.setSubscribers(size());
  }

  void remove(Llq llq) {
    members.remove(llq);
    feed.setSubscribers(size());
  }

  void close() {
    releaseBacklog();
    feed.close();
    if (sweepTimer != null) {
      sweepTimer.cancel();
    }
    if (journalGate != null) {
      journalGate.close();
    }
  }
}

package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.limits.ClientLog;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Sends ACK + Answers (RFC 8764 §5.2.4), after a short wait for answers that are not yet known. */
final class SetupResponder {
  /** Well within the two seconds after which a client repeats its challenge response. */
  private static final Duration ACK_WAIT = Duration.ofSeconds(1);

  /** Beyond this many waiting questions, an empty ACK goes out at once and events follow. */
  private static final int MAX_WAITING = 8192;

  /** Short, because a change of additional records does not clear the cached ACK. */
  private static final int CACHE_MILLIS = 1000;

  private final LlqContext context;
  private final EventSender sender;
  private final Map<LlqSubscribers, Set<Waiting>> waitingByQuestion = new HashMap<>();
  private int waitingCount;

  private static final class Waiting {
    final LlqReply reply;
    final List<LlqSubscribers> missing;
    Cancellable timeout = Cancellable.NONE;

    Waiting(LlqReply reply, List<LlqSubscribers> missing) {
      this.reply = reply;
      this.missing = missing;
    }
  }

  SetupResponder(LlqContext context, EventSender sender) {
    this.context = context;
    this.sender = sender;
  }

  void sendWhenReady(LlqReply reply) {
    List<LlqSubscribers> missing = new ArrayList<>(0);
    for (LlqReply.Entry entry : reply.entries()) {
      Llq llq = entry.llq();
      if (llq != null && llq.view == null && llq.subscribers.current == null) {
        missing.add(llq.subscribers);
      }
    }
    if (missing.isEmpty() || waitingCount >= MAX_WAITING) {
      send(reply);
      return;
    }
    Waiting waiting = new Waiting(reply, missing);
    waitingCount += reply.entries().size();
    for (LlqSubscribers each : missing) {
      waitingByQuestion.computeIfAbsent(each, unused -> new LinkedHashSet<>()).add(waiting);
    }
    waiting.timeout = context.loop().schedule(ACK_WAIT, () -> stopWaiting(waiting));
  }

  void answersKnown(LlqSubscribers subscribers) {
    for (Waiting waiting : List.copyOf(waitingByQuestion.getOrDefault(subscribers, Set.of()))) {
      if (waiting.missing.stream().allMatch(each -> each.current != null)) {
        stopWaiting(waiting);
      }
    }
  }

  private void stopWaiting(Waiting waiting) {
    waiting.timeout.cancel();
    for (LlqSubscribers each : waiting.missing) {
      waitingByQuestion.computeIfPresent(
          each, (unused, all) -> all.remove(waiting) && all.isEmpty() ? null : all);
    }
    waitingCount -= waiting.reply.entries().size();
    send(waiting.reply);
  }

  private void send(LlqReply reply) {
    LlqReply.Entry first = reply.entries().get(0);
    Llq only = reply.entries().size() == 1 ? first.llq() : null;
    if (only != null && only.hasEnded()) {
      return;
    }
    if (only != null && only.view == null) {
      EncodedMessage ack = sharedAck(reply, only.subscribers);
      ack.sendAck(reply, first, only);
      begin(first, only, ack.result);
    } else {
      sendUnshared(reply);
    }
    int now = context.nowMillis();
    for (LlqReply.Entry entry : reply.entries()) {
      Llq llq = entry.llq();
      if (llq != null && !llq.hasEnded()) {
        logAck(entry, llq);
        sender.restart(llq, now);
      }
    }
  }

  private void logAck(LlqReply.Entry entry, Llq llq) {
    if (ClientLog.isOn()) {
      ClientView current = llq.subscribers.current;
      context.log(
          llq,
          "LLQ established over "
              + llq.path.transport()
              + " for "
              + entry.option().leaseSeconds()
              + " s, "
              + (current == null
                  ? "but no upstream has answered"
                  : "with " + ClientLog.records(current.held.size())));
    }
  }

  private EncodedMessage sharedAck(LlqReply reply, LlqSubscribers subscribers) {
    LlqSubscribers.CachedAck cached = subscribers.cachedAck;
    int now = context.nowMillis();
    if (cached == null
        || cached.packetSize() != reply.packetSize()
        || cached.validUntil() - now <= 0) {
      PacketWriter packet = reply.startPacket();
      ClientView result = addCurrentAnswers(packet, 0, subscribers);
      if (result == subscribers.current) {
        AdditionalRecords.add(packet, result.held.list(), context.store());
      }
      EncodedMessage ack = new EncodedMessage(packet.finish(), result);
      cached = new LlqSubscribers.CachedAck(ack, reply.packetSize(), now + CACHE_MILLIS);
      subscribers.cachedAck = cached;
    }
    return cached.message();
  }

  private void sendUnshared(LlqReply reply) {
    PacketWriter packet = reply.startPacket();
    List<DnsRecord> answers = new ArrayList<>();
    boolean complete = true;
    for (int i = 0; i < reply.entries().size(); i++) {
      LlqReply.Entry entry = reply.entries().get(i);
      Llq llq = entry.llq();
      if (llq == null) {
        continue;
      }
      ClientView view = llq.view;
      List<DnsRecord> written =
          view == null
              ? begin(entry, llq, addCurrentAnswers(packet, i, llq.subscribers)).held.list()
              : repeatAnswers(packet, i, llq, view);
      ClientView current = llq.subscribers.current;
      complete &= current != null && written.size() >= current.held.size();
      answers.addAll(written);
    }
    if (complete) {
      AdditionalRecords.add(packet, answers, context.store());
    }
    reply.path().send(reply.client(), packet.finish());
  }

  /** An established client ignores a repeated ACK, so it must add nothing to the first. */
  private List<DnsRecord> repeatAnswers(
      PacketWriter packet, int question, Llq llq, ClientView view) {
    if (llq.hasAcknowledged) {
      return packet.addAnswers(question, view.held.list());
    }
    List<DnsRecord> offered = view.held.plus(stillCurrent(view.uncertain, llq)).list();
    List<DnsRecord> written = packet.addAnswers(question, offered);
    if (written.size() < offered.size() && !view.held.isEmpty()) {
      // Other questions have taken the room, and the first ACK may have been lost.
      RecordSet sending =
          llq.inFlight == null ? RecordSet.EMPTY : llq.inFlight.result.possiblyHeld();
      llq.view = ClientView.possiblyHolding(view.possiblyHeld().plus(sending));
      sender.forget(llq);
    }
    return written;
  }

  /** Leaves out what the event in flight removes, because that event follows the ACK. */
  private static RecordSet stillCurrent(RecordSet records, Llq llq) {
    ClientView current = llq.subscribers.current;
    RecordSet kept = current == null ? RecordSet.EMPTY : records.intersect(current.held);
    return llq.inFlight == null ? kept : kept.intersect(llq.inFlight.result.possiblyHeld());
  }

  private static ClientView addCurrentAnswers(
      PacketWriter packet, int question, LlqSubscribers subscribers) {
    ClientView current = subscribers.current;
    if (current == null) {
      return ClientView.holding(RecordSet.EMPTY);
    }
    List<DnsRecord> sent = packet.addAnswers(question, current.held.list());
    return sent.size() == current.held.size()
        ? current
        : ClientView.holding(current.held.prefix(sent.size()));
  }

  private static ClientView begin(LlqReply.Entry entry, Llq llq, ClientView sent) {
    ClientView view =
        entry.outcome() == LlqReply.Outcome.ACK ? sent : ClientView.possiblyHolding(sent.held);
    llq.view = view;
    return view;
  }
}

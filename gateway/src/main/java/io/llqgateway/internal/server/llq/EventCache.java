package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Encodes the events that bring clients to one question's current answers, once for each starting
 * view and packet size.
 */
final class EventCache {
  /** Enough for every packet of the largest set. Beyond it, events are encoded again. */
  private static final int MAX_STEPS = 512;

  private record Step(ClientView from, int packetSize) {}

  private final Question question;
  private final ClientView target;
  private final Map<Step, EncodedMessage> steps = new HashMap<>();
  private @Nullable ClientView lastFrom;
  private int lastPacketSize;
  private @Nullable EncodedMessage lastEvent;

  EventCache(Question question, ClientView target) {
    this.question = question;
    this.target = target;
  }

  /**
   * The next event for a client with this view, or null if it already holds the current answers.
   */
  @Nullable EncodedMessage next(ClientView from, int packetSize) {
    if (from != lastFrom || packetSize != lastPacketSize) {
      if (steps.size() >= MAX_STEPS) {
        steps.clear();
      }
      lastEvent = steps.computeIfAbsent(new Step(from, packetSize), this::encode);
      lastFrom = from;
      lastPacketSize = packetSize;
    }
    return lastEvent;
  }

  private @Nullable EncodedMessage encode(Step step) {
    // Removes go first. Otherwise a client that ignores case would lose the record when foo is
    // renamed to Foo.
    List<DnsRecord> changes = new ArrayList<>();
    boolean isPrefix = target.held.startsWith(step.from.held);
    for (DnsRecord gone :
        (isPrefix ? step.from.uncertain : step.from.possiblyHeld()).minus(target.held).list()) {
      changes.add(gone.withTtl(DnsRecord.TTL_REMOVE));
    }
    boolean onlyExtends = isPrefix && changes.isEmpty();
    int heldCount = step.from.held.size();
    changes.addAll(
        isPrefix
            ? target.held.list().subList(heldCount, target.held.size())
            : target.held.minus(step.from.held).list());
    if (changes.isEmpty()) {
      return null;
    }
    PacketWriter packet =
        new PacketWriter(
            0,
            Header.QR | Header.AA,
            List.of(question),
            List.of(LlqOption.of(LlqOption.EVENT, 0, 0)),
            step.packetSize);
    List<DnsRecord> sent = packet.addAnswers(0, changes);
    if (sent.isEmpty()) {
      packet.addOversizedAnswer(changes.get(0));
      sent = changes.subList(0, 1);
    }
    if (sent.size() == changes.size()) {
      return new EncodedMessage(packet.finish(), target);
    }
    // A new client receives a large set in order, so its view can be a prefix that shares the
    // target's memory.
    RecordSet held =
        onlyExtends ? target.held.prefix(heldCount + sent.size()) : after(step.from.held, sent);
    return new EncodedMessage(
        packet.finish(), new ClientView(held, step.from.uncertain.minus(RecordSet.of(sent))));
  }

  private static RecordSet after(RecordSet held, List<DnsRecord> sent) {
    return held.minus(RecordSet.of(sent))
        .plus(RecordSet.of(sent.stream().filter(record -> !record.isRemove()).toList()));
  }
}

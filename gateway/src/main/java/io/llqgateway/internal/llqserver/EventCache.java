package io.llqgateway.internal.llqserver;

import io.llqgateway.internal.feed.RecordSet;
import io.llqgateway.internal.wire.DnsRecord;
import io.llqgateway.internal.wire.Header;
import io.llqgateway.internal.wire.LlqOption;
import io.llqgateway.internal.wire.Question;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Encodes each step towards one topic's current answers once, for all the LLQs that take it. */
final class EventCache {
  /** Enough for every part of the largest set; beyond it, steps are encoded again. */
  private static final int MAX_STEPS = 512;

  private record Step(ClientView from, int packetSize) {}

  private final Question question;
  private final ClientView target;
  private final Map<Step, Template> steps = new HashMap<>();
  private @Nullable ClientView lastFrom;
  private int lastPacketSize;
  private @Nullable Template lastEvent;

  EventCache(Question question, ClientView target) {
    this.question = question;
    this.target = target;
  }

  /**
   * The next event for a client with this view, or null if it already holds the current answers.
   */
  @Nullable Template next(ClientView from, int packetSize) {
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

  private @Nullable Template encode(Step step) {
    // Removes go first: to a client that ignores case, a rename from foo to Foo would else end
    // empty.
    List<DnsRecord> changes = new ArrayList<>();
    for (DnsRecord gone : step.from.possiblyHeld().minus(target.held).list()) {
      changes.add(gone.withTtl(DnsRecord.TTL_REMOVE));
    }
    changes.addAll(target.held.minus(step.from.held).list());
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
    return new Template(
        packet.finish(), sent.size() == changes.size() ? target : after(step.from, sent));
  }

  private static ClientView after(ClientView from, List<DnsRecord> sent) {
    RecordSet settled = RecordSet.of(sent);
    RecordSet added = RecordSet.of(sent.stream().filter(record -> !record.isRemove()).toList());
    return new ClientView(from.held.minus(settled).plus(added), from.doubtful.minus(settled));
  }
}

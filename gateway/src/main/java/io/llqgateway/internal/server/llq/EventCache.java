package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordDiff;
import io.llqgateway.internal.dns.RecordSet;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Encodes the next event towards the current answers, once for each view and packet size. */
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

  /** The next event for a client with this view, or null if it is up to date. */
  @Nullable EncodedMessage next(ClientView from, int packetSize) {
    if (from != lastFrom || packetSize != lastPacketSize) {
      if (steps.size() >= MAX_STEPS) {
        steps.clear();
      }
      lastEvent =
          steps.computeIfAbsent(
              new Step(from, packetSize), step -> encode(question, from, target, packetSize));
      lastFrom = from;
      lastPacketSize = packetSize;
    }
    return lastEvent;
  }

  /** The same as {@link #next}, for an event that nobody shares. */
  static @Nullable EncodedMessage encode(
      Question question, ClientView from, ClientView target, int packetSize) {
    // Removes go first. Otherwise a client that ignores case would lose the record when foo is
    // renamed to Foo.
    RecordSet before = from.held;
    boolean isPrefix = target.held.startsWith(before);
    RecordDiff diff =
        isPrefix
            ? new RecordDiff(
                List.of(), target.held.list().subList(before.size(), target.held.size()))
            : RecordDiff.between(before, target.held);
    List<DnsRecord> changes = new ArrayList<>(diff.removed());
    changes.addAll(from.uncertain.minus(target.held).list());
    changes.replaceAll(gone -> gone.withTtl(DnsRecord.TTL_REMOVE));
    boolean onlyExtends = isPrefix && changes.isEmpty();
    // LLQ clients ignore TTLs (RFC 8764 §5.3), so a record whose TTL changed is not sent again.
    for (DnsRecord added : diff.added()) {
      if (isPrefix || !before.contains(added)) {
        changes.add(added);
      }
    }
    if (changes.isEmpty()) {
      return null;
    }
    PacketWriter packet =
        new PacketWriter(
            0,
            Header.QR | Header.AA,
            List.of(question),
            List.of(LlqOption.of(LlqOption.EVENT, 0, 0)),
            packetSize);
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
        onlyExtends ? target.held.prefix(before.size() + sent.size()) : after(before, sent);
    return new EncodedMessage(
        packet.finish(), new ClientView(held, from.uncertain.minus(RecordSet.of(sent))));
  }

  private static RecordSet after(RecordSet held, List<DnsRecord> sent) {
    RecordSet changes = RecordSet.of(sent);
    return held.minus(changes).plus(changes.filter(record -> !record.isRemove()));
  }
}

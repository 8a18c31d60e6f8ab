package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.LlqOption;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Observes all datagrams between a gateway and one UDP LLQ, lost ones too, and keeps the evidence
 * for errors that the gateway could not prevent.
 */
final class LlqWitness {
  private static final long LAST_WAIT = 8 * SimulationContext.SECOND;

  /** An ACK may wait a second for answers, and a repeated one rounds its lease. */
  private static final long LEASE_SLACK = 1500;

  private record Excused(Excuse excuse, long order) {}

  private final Participants scene;
  private final SimulationContext world;
  private final GatewayNode node;
  private final String name;
  private final Map<DnsRecord, Excused> excused = new HashMap<>();
  private final Map<DnsRecord, Long> sentAt = new HashMap<>();
  private final Set<DnsRecord> acknowledgedWith = new HashSet<>();
  private final Set<DnsRecord> inEvents = new HashSet<>();
  private Excuse mayBeGone;
  private boolean doubledChallenge;
  private boolean responseArrived;
  private boolean responseAccepted;
  private long requestArrivedAt;
  private long grantedAt;
  private long expiresAt = Long.MAX_VALUE;
  private int eventId;
  private int transmissions;
  private long transmittedAt;
  private long acknowledgedAt = -1;

  LlqWitness(Participants scene, GatewayNode node, String name) {
    this.scene = scene;
    this.node = node;
    this.name = name;
    world = scene.world();
  }

  /** The gateway has sent a message with this LLQ's ID. */
  void sent(DnsMessage message, LlqOption option) {
    message.answers().forEach(record -> sentAt.put(record, world.now()));
    if (option.opcode() == LlqOption.EVENT) {
      eventSent(message.id());
    } else if (option.error() == LlqOption.NO_SUCH_LLQ) {
      world.excuse(
          Check.LLQ_SURVIVES, whyGone(), () -> "the gateway has forgotten the LLQ of " + name);
    } else if (responseArrived) {
      if (option.opcode() == LlqOption.SETUP && whyGone() != null) {
        // The LLQ may have ended, and a repeated response then begins it anew.
        transmissions = 0;
      }
      responseAccepted = true;
      acknowledgedWith.addAll(message.answers());
      granted(option.leaseSeconds());
      if (option.opcode() == LlqOption.REFRESH) {
        world.count(Check.LLQ_SURVIVES);
        mayBeGone = null;
      }
    }
  }

  private void granted(long leaseSeconds) {
    grantedAt = world.now();
    expiresAt = grantedAt + leaseSeconds * SimulationContext.SECOND - LEASE_SLACK;
  }

  private void eventSent(int id) {
    world.verify(Check.CONDUCT, id != 0, () -> name + " gets an event with message ID 0");
    if (id == eventId && acknowledgedAt == world.now()) {
      // The acknowledgement has arrived, but the gateway has yet to read it.
      return;
    }
    world.verify(
        Check.ISOLATION,
        transmissions == 0 || id == eventId || whyGone() != null,
        () -> name + " has two events in flight");
    transmissions = id == eventId ? transmissions + 1 : 1;
    eventId = id;
    transmittedAt = world.now();
  }

  private Excuse whyGone() {
    if (!responseArrived) {
      return Excuse.CHALLENGE_TAKEN_FOR_ACK;
    } else if (isGivenUp()) {
      return Excuse.THREE_LOST_EVENTS;
    } else if (world.now() >= expiresAt) {
      return Excuse.LEASE_RAN_OUT;
    }
    return mayBeGone == null && node.wasMisledSince(grantedAt)
        ? Excuse.CLOCK_STEP_WHILE_DOWN
        : mayBeGone;
  }

  private boolean isGivenUp() {
    return transmissions >= 3 && world.now() - transmittedAt >= LAST_WAIT;
  }

  /** A challenge response or refresh has reached the gateway. */
  void requestArrived(LlqOption option) {
    if (option.opcode() == LlqOption.SETUP && !responseArrived) {
      // The lease starts now, even if the gateway stops before it sends the ACK.
      responseArrived = true;
      granted(option.leaseSeconds());
    }
    requestArrivedAt = world.now();
  }

  /**
   * The challenge has expired, or was of an earlier process. Then no LLQ has begun, unless an ACK
   * says so.
   */
  void responseRefused() {
    responseArrived = responseAccepted;
  }

  void acknowledgementArrived(int messageId) {
    if (messageId == eventId && !isGivenUp()) {
      transmissions = 0;
      acknowledgedAt = world.now();
    }
  }

  void stopped(GatewayNode.Stop stop) {
    if (isGivenUp()) {
      mayBeGone = Excuse.THREE_LOST_EVENTS;
    }
    transmissions = 0;
    if (node.store == null) {
      mayBeGone = Excuse.NO_STATE_DIRECTORY;
    } else if (stop.unwrittenSince() != null) {
      long since = stop.unwrittenSince() - SimulationContext.SECOND;
      mayBeGone = requestArrivedAt >= since ? Excuse.FULL_DISK_AT_STOP : mayBeGone;
      excuseSentSince(since, Excuse.FULL_DISK_AT_STOP);
    } else if (stop.crash() && world.now() - requestArrivedAt < SimulationContext.SECOND) {
      mayBeGone = Excuse.YOUNG_AT_CRASH;
      excuseSentSince(requestArrivedAt, Excuse.YOUNG_AT_CRASH);
    }
  }

  private void excuseSentSince(long since, Excuse excuse) {
    sentAt.forEach(
        (record, at) -> {
          if (at >= since) {
            excused.put(record, new Excused(excuse, scene.wire().order()));
          }
        });
  }

  /** The client has applied a change that a later datagram had overtaken. */
  void overtaken(DnsRecord record, long newestOrder) {
    excused.put(record, new Excused(Excuse.OVERTAKEN_EVENT, newestOrder));
  }

  /** The client has applied an event's change in its turn, which ends any earlier excuse. */
  void applied(DnsRecord record, long order) {
    inEvents.add(record);
    excused.computeIfPresent(record, (same, entry) -> order > entry.order() ? null : entry);
  }

  void challengeDoubled() {
    doubledChallenge = true;
  }

  /**
   * Why the client may be wrong about this record, or null. Where views are compared without case,
   * it may have been sent another spelling.
   */
  Excuse excuseFor(DnsRecord record) {
    DnsRecord compared = scene.topology().comparable(record);
    return Stream.concat(acknowledgedWith.stream(), excused.keySet().stream())
        .filter(sent -> scene.topology().comparable(sent).equals(compared))
        .map(this::excuseForSpelling)
        .filter(Objects::nonNull)
        .min(Comparator.naturalOrder())
        .orElse(null);
  }

  private Excuse excuseForSpelling(DnsRecord record) {
    if (doubledChallenge && acknowledgedWith.contains(record) && !inEvents.contains(record)) {
      return Excuse.DOUBLED_CHALLENGE;
    }
    return excused.containsKey(record) ? excused.get(record).excuse() : null;
  }
}

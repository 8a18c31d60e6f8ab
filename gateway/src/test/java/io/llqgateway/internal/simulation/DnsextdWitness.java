package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** Records what a dnsextd has sent to a gateway, as evidence of when it was wrong. */
final class DnsextdWitness implements VirtualNet.Tap {
  private final ZoneHistory truth;
  private final IpEndpoint server;
  private final Set<Integer> responseIds = new HashSet<>();
  private final Map<Integer, List<DnsRecord>> unacknowledged = new HashMap<>();
  private final Set<DnsRecord> believed = new HashSet<>();
  private final Evidence misstated;

  /** The question of each LLQ that dnsextd has acknowledged and the gateway has not cancelled. */
  private final Map<Long, Question> llqs = new HashMap<>();

  DnsextdWitness(SimulationContext world, ZoneHistory truth, IpEndpoint server) {
    misstated = new Evidence(world);
    this.truth = truth;
    this.server = server;
  }

  /** Whether its last word on the record is outdated, or a false one was only lately corrected. */
  boolean isWrongAbout(DnsRecord record) {
    return misstated.covers(record) || isOutdated(record);
  }

  /** Keeps the evidence of each false statement that is not yet corrected. */
  void observe() {
    misstated.renew(this::isOutdated);
  }

  private boolean isOutdated(DnsRecord record) {
    return believed.contains(record) != truth.exists(record)
        && llqs.values().stream().anyMatch(question -> question.isAnsweredBy(record));
  }

  @Override
  public void sent(IpEndpoint from, IpEndpoint to, byte[] bytes) {
    if (!from.equals(server) && !to.equals(server)) {
      return;
    }
    DnsMessage message = Zone.parse(bytes);
    LlqOption option = LlqOption.firstIn(message);
    if (option == null || option.id() == 0) {
      return;
    }
    observe();
    if (option.opcode() == LlqOption.REFRESH) {
      if (to.equals(server) && option.leaseSeconds() == 0) {
        cancelled(option.id());
      }
      return;
    }
    boolean event = option.opcode() == LlqOption.EVENT;
    if (from.equals(server) && event) {
      unacknowledged.put(message.id(), message.answers());
      message.answers().stream()
          .filter(change -> change.isRemove() == truth.exists(change))
          .forEach(misstated::add);
    } else if (event) {
      unacknowledged.getOrDefault(message.id(), List.of()).forEach(this::believe);
      unacknowledged.remove(message.id());
    } else if (to.equals(server)) {
      responseIds.add(message.id());
    } else if (responseIds.contains(message.id())) {
      llqs.put(option.id(), message.questions().get(0));
      acknowledged(message.questions().get(0), message.answers());
    }
  }

  /** Its last word stands until the next LLQ has an ACK, or has failed to get one. */
  private void cancelled(long id) {
    Question question = llqs.get(id);
    if (question != null) {
      Stream.concat(believed.stream(), truth.zone.records(question).stream())
          .filter(record -> question.isAnsweredBy(record) && isOutdated(record))
          .forEach(misstated::add);
      llqs.remove(id);
    }
  }

  private void believe(DnsRecord change) {
    if (change.isRemove()) {
      believed.remove(change);
    } else {
      believed.add(change);
    }
  }

  private void acknowledged(Question question, List<DnsRecord> answers) {
    believed.removeIf(question::isAnsweredBy);
    believed.addAll(answers);
    Stream.concat(answers.stream(), truth.zone.records(question).stream())
        .filter(this::isOutdated)
        .forEach(misstated::add);
  }
}

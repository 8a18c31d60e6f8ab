package io.llqgateway.internal.testkit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.io.IpEndpoint;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;

/** Sends the model what the real dnsextd was sent, and expects the same replies and silences. */
class DnsextdModelTest {
  private static final IpEndpoint CLIENT = VirtualNet.endpoint("192.0.2.1", 4000);

  // The model has no TCP, and no reader for misplaced or repeated OPT records.
  private static final Set<String> NOT_MODELLED =
      Set.of("tcp", "tcp-event-port", "two-questions-two-opts", "unusual-requests");

  private record Sent(IpEndpoint to, DnsMessage message) {}

  private final VirtualTime time = new VirtualTime(1);
  private final Zone zone = new Zone("example.test");
  private final ArrayDeque<Sent> sent = new ArrayDeque<>();
  private final Map<Long, Long> modelIds = new HashMap<>();
  private final DnsextdModel model = new DnsextdModel(time.newLoop(), zone, this::collect);

  static Stream<String> scenarios() {
    return Recordings.all(Recordings.DNSEXTD).stream()
        .map(Recordings.Step::scenario)
        .distinct()
        .filter(name -> !NOT_MODELLED.contains(name));
  }

  @ParameterizedTest
  @MethodSource("scenarios")
  void answersAsRecorded(String scenario) {
    List<Recordings.Step> steps = Recordings.scenario(Recordings.DNSEXTD, scenario);
    fillZone(steps);
    for (int i = 0; i < steps.size(); i++) {
      Recordings.Step step = steps.get(i);
      DnsMessage message = Zone.parse(step.bytes());
      if (step.fromClient()) {
        // The only update that follows another at once is there to show that changes are netted.
        if (!step.toString().equals("change-detection step 23")) {
          time.advanceMillis(600);
        }
        assertThat(sent).as("unrecorded replies before " + step).isEmpty();
        actOut(step.note());
        if (message.opcode() == Opcode.QUERY) {
          model.receive(senderOf(step), withModelIds(message).toBytes());
        } else if (message.opcode() == Opcode.UPDATE && !steps.get(i + 1).note().endsWith("5")) {
          model.update(changed -> apply(message, changed));
        }
      } else if (message.opcode() == Opcode.QUERY) {
        time.advanceMillis(sent.isEmpty() ? 600 : 0);
        assertThat(sent).as(step.toString()).isNotEmpty();
        compare(step, message, sent.remove());
      }
    }
    time.advanceMillis(6000);
    assertThat(sent).isEmpty();
    assertThat(model.crashes())
        .isEqualTo(Set.of("type-any", "cname", "name-becomes-cname").contains(scenario) ? 1 : 0);
  }

  private void collect(IpEndpoint to, byte[] bytes) {
    DnsMessage message = Zone.parse(bytes);
    if (to.address().equals(CLIENT.address())
        || LlqOption.firstIn(message).opcode() != LlqOption.EVENT) {
      sent.add(new Sent(to, message));
    }
  }

  /** Gives the zone what the recorded one held before the scenario's own updates. */
  private void fillZone(List<Recordings.Step> steps) {
    zone.add(Records.ptr("_ipp._tcp.example.test", "one._ipp._tcp.example.test"));
    zone.add(Records.printers("_huge._tcp.example.test", 250));
    steps.stream()
        .map(step -> Zone.parse(step.bytes()))
        .takeWhile(message -> message.opcode() == Opcode.QUERY)
        .forEach(message -> zone.add(message.answers().toArray(DnsRecord[]::new)));
  }

  /** Does what happened beside the recorded messages. */
  private void actOut(String note) {
    if (note.contains("was restarted")) {
      model.restart();
    } else if (note.contains("a record was added directly")) {
      zone.add(Records.ptr("_chg._tcp.example.test", "direct._chg._tcp.example.test"));
    } else if (note.contains("250 records were added directly")) {
      zone.add(Records.printers("_burst._tcp.example.test", 250));
    }
  }

  private static IpEndpoint senderOf(Recordings.Step step) {
    // These steps came from sockets of their own, whose events were not recorded.
    if (step.toString().matches("lease-limits step (1|3|5|7|9|11)|change-detection step (9|11)")) {
      return VirtualNet.endpoint(
          "198.51.100." + (step.scenario().equals("lease-limits") ? step.step() : 1),
          CLIENT.port());
    }
    String note = step.note();
    return VirtualNet.endpoint(
        note.contains("another address") ? "192.0.2.2" : "192.0.2.1",
        note.contains("from port B") || note.contains("another port") ? 4001 : CLIENT.port());
  }

  private static void apply(DnsMessage update, Zone zone) {
    for (DnsRecord change : update.authority()) {
      DnsRecord record =
          new DnsRecord(change.name(), change.type(), DClass.IN, change.ttl(), change.rdata());
      if (change.dnsClass() == DClass.NONE) {
        zone.remove(record);
      } else {
        zone.add(record);
      }
      // This is the update after which the recorded name server refused all queries.
      if (change.name().equals(DnsName.parse("other2.example.test"))) {
        zone.failWith(Rcode.REFUSED);
      }
    }
  }

  private DnsMessage withModelIds(DnsMessage message) {
    if (LlqOption.firstIn(message) == null) {
      return message;
    }
    List<EdnsOption> options = new ArrayList<>();
    for (EdnsOption option : message.edns().options()) {
      LlqOption llq = LlqOption.from(option);
      long id = modelIds.getOrDefault(llq.id(), llq.id());
      options.add(
          new LlqOption(llq.version(), llq.opcode(), llq.error(), id, llq.leaseSeconds())
              .toEdnsOption());
    }
    return message.withEdns(Edns.of(message.edns().payloadSize(), options));
  }

  private void compare(Recordings.Step step, DnsMessage recorded, Sent actual) {
    String where = step.toString();
    DnsMessage reply = actual.message();
    assertThat(actual.to().port()).as(where).isEqualTo(portIn(step.note()));
    assertThat(reply.questions().toString()).as(where).isEqualTo(recorded.questions().toString());
    assertThat(reply.answers()).as(where).containsExactlyInAnyOrderElementsOf(recorded.answers());
    LlqOption expected = LlqOption.firstIn(recorded);
    if (expected == null) {
      assertThat(LlqOption.firstIn(reply)).as(where).isNull();
      return;
    }
    LlqOption option = LlqOption.firstIn(reply);
    assertThat(reply.flags()).as(where).isEqualTo(recorded.flags());
    assertThat(reply.edns().payloadSize()).as(where).isEqualTo(recorded.edns().payloadSize());
    assertThat(reply.answers().stream().map(DnsRecord::ttl).toList())
        .as(where)
        .isEqualTo(recorded.answers().stream().map(DnsRecord::ttl).toList());
    assertThat(option.opcode()).as(where).isEqualTo(expected.opcode());
    assertThat(option.leaseSeconds()).as(where).isCloseTo(expected.leaseSeconds(), within(20L));
    modelIds.putIfAbsent(expected.id(), option.id());
    assertThat(modelIds.values()).as(where).doesNotHaveDuplicates();
    assertThat(option.id()).as(where).isEqualTo(modelIds.get(expected.id()));
    if (expected.opcode() != LlqOption.EVENT) {
      assertThat(reply.id()).as(where).isEqualTo(recorded.id());
    }
  }

  private static int portIn(String note) {
    return note.contains("to port B") ? 4001 : CLIENT.port();
  }
}

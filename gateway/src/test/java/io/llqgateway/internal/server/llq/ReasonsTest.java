package io.llqgateway.internal.server.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** What is dropped or refused is counted once, under its own reason. */
class ReasonsTest extends LlqServerRig {
  private void assertCounted(String meter, String reason, int times) {
    assertThat(gateway.value(meter, "reason", reason)).isEqualTo(times);
    assertThat(gateway.value("drops") + gateway.value("refusals")).isEqualTo(times);
  }

  @Test
  void aStrayResponseAndASecondAcknowledgementAreUnexpected() {
    ScriptedLlqClient client = subscriber();
    client.send(DnsMessage.of(9, Header.QR, PRINTERS, null).toBytes());
    assertCounted("drops", "unexpected_response", 1);

    publish(printer("B"));
    DnsMessage event = client.receive();
    client.acknowledge(event);
    assertCounted("drops", "unexpected_response", 1);
    client.acknowledge(event);
    assertCounted("drops", "unexpected_response", 2);
    assertThat(client.isSilent()).isTrue();
  }

  @Test
  void anUnknownVersionOfLlqOrEdnsIsABadVersion() {
    ScriptedLlqClient client = client();
    client.send(List.of(PRINTERS), List.of(new LlqOption(2, LlqOption.SETUP, 0, 0, 3600)));
    assertThat(ScriptedLlqClient.option(client.receive()).error()).isEqualTo(LlqOption.BAD_VERS);
    assertCounted("refusals", "bad_version", 1);

    client.send(DnsMessage.of(9, 0, PRINTERS, new Edns(1232, 0, 1, false, List.of())).toBytes());
    assertCounted("refusals", "bad_version", 2);
  }

  @Test
  void aLateCopyOfASetupRequestIsADuplicate() {
    ScriptedLlqClient client = subscriber();
    client.sendSetup(PRINTERS);
    assertThat(client.isSilent()).isTrue();
    assertCounted("drops", "duplicate_setup", 1);
  }

  @Test
  void aSetupWhileStoppingIsCountedAsDraining() {
    CompletableFuture<Void> drained = gateway.core.drain();
    time.settle();
    assertThat(drained).isCompleted();

    ScriptedLlqClient client = client();
    client.sendSetup(PRINTERS);
    assertThat(client.isSilent()).isTrue();
    assertCounted("drops", "draining", 1);
  }
}

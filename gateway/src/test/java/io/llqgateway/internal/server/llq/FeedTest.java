package io.llqgateway.internal.server.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.Records;
import java.util.List;
import org.junit.jupiter.api.Test;

class FeedTest extends LlqServerRig {
  private static final SourceOutage DOWN =
      new SourceOutage(SourceOutage.Kind.UNREACHABLE, "silence");

  @Test
  void theUpstreamWatchEndsOneLingerAfterTheLastSubscriber() {
    subscriber().refresh(0);
    time.advanceMillis(29_999);
    subscriber().refresh(0);
    time.advanceMillis(29_999);
    assertThat(upstream.watched()).containsExactly(PRINTERS);
    time.advanceMillis(1);
    assertThat(upstream.watched()).isEmpty();
    assertThat(upstream.opened()).isOne();
  }

  @Test
  void aLostUpstreamRemovesNothingAndItsReturnSendsOnlyTheDifference() {
    ScriptedLlqClient client = subscriber();
    upstream.listener(PRINTERS).lost(DOWN);
    time.advanceMillis(60_000);
    assertThat(client.isSilent()).isTrue();
    assertThat(gateway.value("stale.questions")).isOne();
    assertThat(subscriber().view).containsExactly(printer("A"));

    publish(printer("A"), printer("B"));
    assertThat(client.receive().answers()).containsExactly(printer("B"));
    assertThat(gateway.value("stale.questions")).isZero();
  }

  @Test
  void aDeltaRemovesBeforeItAddsAndKeepsOnlyAnswers() {
    ScriptedLlqClient client = subscriber();
    upstream
        .listener(PRINTERS)
        .changed(
            RecordSet.of(
                printer("A"), printer("B").withTtl(0), Records.ptr("other.test", "x.test")));
    time.settle();
    List<DnsRecord> added = client.receive().answers();
    assertThat(added).containsExactly(printer("B"));
    assertThat(added.get(0).ttl()).isOne();
  }

  @Test
  void anOversizedSetLeavesTheLastAnswersUntilItShrinks() {
    set(Options.MAX_ANSWER_RECORDS, "3");
    ScriptedLlqClient client = subscriber();
    publish(printers(4));
    assertThat(client.isSilent()).isTrue();
    assertThat(gateway.value("drops", "reason", "max_answer_size")).isOne();
    publish(printers(3));
    time.advanceMillis(30_000);
    client.catchUp();
    assertThat(client.view).containsExactlyInAnyOrderElementsOf(printers(3));
  }

  @Test
  void aQueryAtTheMomentOfAnEventShowsTheChange() {
    ScriptedLlqClient client = subscriber();
    publish(printer("B"));
    client.receive();
    client.send(DnsMessage.of(7, Header.RD, PRINTERS, null).toBytes());
    time.advanceMillis(250); // This upstream answers no ordinary query.
    assertThat(client.receive().answers()).containsExactly(printer("B"));
  }
}

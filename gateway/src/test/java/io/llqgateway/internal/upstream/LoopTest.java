package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.ScriptedServer;
import org.junit.jupiter.api.Test;

class LoopTest extends RouterRig {
  private final ScriptedServer origin = server("10.0.0.1", 5352);

  @Test
  void anUpstreamAtOurOwnListenAddressIsNeverContacted() {
    ScriptedServer self =
        gateway.set(Options.LISTEN, "0.0.0.0:5352").reachableAt("127.0.0.1", 5352);
    gateway.run("llq://127.0.0.1");
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(100);
    assertThat(view.outages())
        .extracting(SourceOutage::kind)
        .containsExactly(SourceOutage.Kind.LOOP);
    assertThat(gateway.forward(PRINTERS)).contains("is this gateway itself");
    assertThat(self.opened()).isZero();
    assertThat(requests).isEmpty();
  }

  @Test
  void aSubscriptionToOurselvesThroughNatDoesNotSitEmpty() {
    ScriptedServer nat = gateway.reachableAt("192.0.2.1", 5352);
    gateway.run("example.test=llq://192.0.2.1");
    RecordingListener view = gateway.follow(questions(1).get(0));
    assertThat(view.isLive()).isFalse();
    assertThat(view.outages())
        .extracting(SourceOutage::kind)
        .containsExactly(SourceOutage.Kind.LOOP);
    assertThat(nat.subscribed()).isEmpty();
    seconds(300);
    assertThat(requests).hasSizeLessThan(25);
  }

  @Test
  void aLoopThroughASecondGatewayFallsBackAndIsForgivenOnceItIsMended() {
    Gateway second = new Gateway("10.0.0.101");
    gateway.reachableAt(SELF, 5352);
    ScriptedServer viaSecond = second.reachableAt("10.0.0.101", 5352);
    viaSecond.hang();
    net.setIsolated("10.0.0.101", true);
    second.run("example.test=llq://" + SELF);
    net.setIsolated("10.0.0.101", false);
    gateway.run("example.test=llq://10.0.0.101", "example.test=llq://10.0.0.1");
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(5);
    assertThat(view.records()).containsExactly(FIRST);
    assertThat(gateway.router.status().get(0).detail()).contains("leads back to this gateway");
    seconds(300);
    assertThat(viaSecond.opened()).isEqualTo(1);

    second.run("example.test=llq://10.0.0.1");
    viaSecond.mend();
    seconds(60);
    assertThat(viaSecond.subscribed()).containsExactly(PRINTERS);
    assertThat(origin.subscribed()).isEmpty();
  }

  @Test
  void aBackupThatOnlyEchoesOurOwnAnswersLeavesTheQuestionStale() {
    gateway.reachableAt("192.0.2.1", 5352);
    gateway.run("example.test=llq://10.0.0.1", "example.test=llq://192.0.2.1");
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(100);
    stop("10.0.0.1", origin);
    seconds(3);
    assertThat(view.isLive()).isFalse();
    assertThat(view.outages())
        .last()
        .extracting(SourceOutage::kind)
        .isEqualTo(SourceOutage.Kind.LOOP);
    assertThat(view.records()).containsExactly(FIRST);
  }

  @Test
  void aResolverThatLeadsBackToUsIsNamedAsTheCause() {
    gateway.reachableAt("192.0.2.1", 53);
    gateway.set(Options.RESOLVER, "192.0.2.1").run();
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(30);
    assertThat(gateway.forward(PRINTERS)).contains("resolver 192.0.2.1:53", "leads back");
    assertThat(view.outages())
        .last()
        .extracting(SourceOutage::reason)
        .asString()
        .contains("leads back");
  }

  @Test
  void anHonestServerIsProbedOnceHoweverManyQuestionsAreEmpty() {
    gateway.run("llq://10.0.0.1");
    for (Question question : questions(20)) {
      gateway.follow(question);
      seconds(30);
    }
    assertThat(requests("llq-loop-")).isEqualTo(1);
  }
}

package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.ScriptedServer;
import java.util.List;
import java.util.Objects;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class DiscoveredServersTest extends RouterRig {
  private static final DnsRecord PUSH_SRV =
      Records.of("_dns-push-tls._tcp.example.test", Type.SRV, "0 0 853 push.example.test.");
  private static final DnsRecord LLQ_SRV =
      Records.of("_dns-llq._udp.example.test", Type.SRV, "0 0 5352 llq.example.test.");
  private static final DnsRecord LLQ_ADDRESS = Records.of("llq.example.test", Type.A, "10.0.0.2");
  private static final String POLL = "10.0.0.53:53 QUERY " + PRINTERS;

  private final ScriptedServer push = server("10.0.0.1", 853);
  private final ScriptedServer llq = server("10.0.0.2", 5352);

  @BeforeEach
  void start() {
    server("10.0.0.53", 53);
    zone.add(LLQ_ADDRESS, Records.of("push.example.test", Type.A, "10.0.0.1"));
    gateway.set(Options.RESOLVER, "10.0.0.53").run();
  }

  @Test
  void pushComesFirstThenLlqThenPollingAndBack() {
    zone.add(PUSH_SRV, LLQ_SRV);
    RecordingListener view = gateway.follow(PRINTERS);
    assertThat(push.subscribed()).containsExactly(PRINTERS);
    push.fail(question -> SourceOutage.Kind.UNTRUSTED);
    seconds(1);
    assertThat(llq.subscribed()).containsExactly(PRINTERS);
    assertThat(requests(POLL)).isZero();

    llq.fail(question -> SourceOutage.Kind.UNREACHABLE);
    seconds(899);
    assertThat(requests(POLL)).isEqualTo(1);
    seconds(2);
    assertThat(requests(POLL)).isEqualTo(2);

    push.mend();
    seconds(2000);
    assertThat(requests(POLL)).isEqualTo(2);
    assertThat(llq.opened()).isEqualTo(1);
    assertThat(llq.openSources()).isZero();
    assertThat(view.isLive()).isTrue();
    assertThat(view.everRemoved()).isEmpty();
  }

  @Test
  void withNeitherItPollsByTtlAndLooksForPushBeforeEachPoll() {
    RecordingListener view = gateway.follow(PRINTERS);
    assertThat(view.records()).containsExactly(FIRST);
    zone.add(PUSH_SRV);
    seconds(Records.TTL + 1);
    assertThat(requests(POLL)).isEqualTo(1);
    assertThat(push.opened()).isZero();
    seconds(2);
    assertThat(push.subscribed()).containsExactly(PRINTERS);
  }

  @Test
  void afterStaticTheTtlRules() {
    zone.add(LLQ_SRV);
    llq.fail(question -> SourceOutage.Kind.STATIC);
    gateway.follow(PRINTERS);
    seconds(Records.TTL - 1);
    assertThat(requests(POLL)).isEqualTo(1);
    seconds(2);
    assertThat(requests(POLL)).isEqualTo(2);
  }

  @Test
  void aNewQuestionTriesPushAgainOnceTheNegativeAnswerHasExpired() {
    zone.add(LLQ_SRV);
    List<Question> later = questions(2);
    gateway.follow(PRINTERS);
    zone.add(PUSH_SRV);
    seconds(59);
    gateway.follow(later.get(0));
    seconds(1);
    gateway.follow(later.get(1));
    assertThat(llq.subscribed()).containsExactly(PRINTERS, later.get(0));
    assertThat(push.subscribed()).containsExactly(later.get(1));
    assertThat(requests("_dns-llq._udp")).isEqualTo(1);
  }

  @Test
  void questionsShareOneSourceWhichEndsWithTheLastOfThem() {
    zone.add(LLQ_SRV);
    List<RecordingListener> views = questions(10).stream().map(gateway::follow).toList();
    assertThat(llq.openSources()).isEqualTo(1);
    assertThat(gateway.router.status())
        .last()
        .extracting(UpstreamStatus::url, UpstreamStatus::questions)
        .containsExactly("llq://llq.example.test:5352", 10);
    assertThat(gateway.meters.getMeters())
        .map(meter -> meter.getId().getTag("upstream"))
        .filteredOn(Objects::nonNull)
        .isNotEmpty()
        .allMatch(label -> label.startsWith("resolver "));
    views.forEach(view -> view.watch.close());
    assertThat(llq.openSources()).isZero();
  }

  @Test
  void ordinaryQueriesGoToTheResolverAndNotToTheDiscoveredServer() {
    zone.add(LLQ_SRV);
    gateway.follow(PRINTERS);
    gateway.forward(PRINTERS);
    assertThat(requests).last().isEqualTo(POLL);
  }

  @Test
  void aBannedAddressIsCountedAndUsedOnlyOnceAllowed() {
    ScriptedServer local = server("127.0.0.9", 5352);
    zone.remove(LLQ_ADDRESS).add(LLQ_SRV, Records.of("llq.example.test", Type.A, "127.0.0.9"));
    RecordingListener view = gateway.follow(PRINTERS);
    assertThat(view.records()).containsExactly(FIRST);
    assertThat(local.opened() + requests("127.0.0.9")).isZero();
    assertThat(gateway.refusals(RejectionReason.DISCOVERED_ADDRESS)).isEqualTo(1);

    gateway.set(Options.ALLOW_DISCOVERED, "127.0.0.0/8").run();
    assertThat(local.subscribed()).containsExactly(PRINTERS);
    local.hang();
    gateway.set(Options.ALLOW_DISCOVERED).run();
    assertThat(local.openSources()).isZero();
  }

  @Test
  void pastTheCapOnServersAQuestionIsPolled() {
    gateway.set(Options.MAX_DISCOVERED_SERVERS, "1").run();
    zone.add(PUSH_SRV, LLQ_SRV);
    push.fail(question -> SourceOutage.Kind.REFUSED);
    RecordingListener view = gateway.follow(PRINTERS);
    assertThat(llq.opened()).isZero();
    assertThat(view.records()).containsExactly(FIRST);
    assertThat(gateway.refusals(RejectionReason.MAX_DISCOVERED_SERVERS)).isEqualTo(1);
  }

  @Test
  void anSrvRecordThatNamesOurListenerIsSkipped() {
    gateway.set(Options.TLS_LISTEN, "10.0.0.1:853").run();
    zone.add(PUSH_SRV, LLQ_SRV);
    gateway.follow(PRINTERS);
    assertThat(push.opened()).isZero();
    assertThat(llq.subscribed()).containsExactly(PRINTERS);
  }

  @Test
  void anSrvRecordThatLeadsBackThroughASecondGatewayEndsInPolling() {
    Gateway second = new Gateway("10.0.0.2");
    gateway.reachableAt(SELF, 5352);
    second.reachableAt("10.0.0.2", 5352).hang();
    second.run("llq://" + SELF);
    zone.add(LLQ_SRV);
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(2);
    assertThat(view.records()).containsExactly(FIRST);
    seconds(1000);
    assertThat(llq.openSources()).isZero();
    assertThat(llq.opened()).isEqualTo(1);
  }

  @Test
  void aLoopIsFoundThoughTheSecondGatewayFoundItFirstAndTheLlqShowsRecords() {
    Gateway second = new Gateway("10.0.0.2");
    gateway.reachableAt(SELF, 5352).hang();
    second.reachableAt("10.0.0.2", 5352);
    zone.add(LLQ_SRV);
    second.run("example.test=llq://" + SELF);
    RecordingListener atSecond = second.follow(PRINTERS);
    seconds(2);
    assertThat(atSecond.outages()).extracting(SourceOutage::kind).contains(SourceOutage.Kind.LOOP);

    RecordingListener view = gateway.follow(PRINTERS);
    seconds(2);

    assertThat(llq.openSources()).isZero();
    assertThat(view.records()).containsExactly(FIRST);
    seconds(Records.TTL + 2);
    assertThat(requests(POLL)).isEqualTo(2);
  }

  @Test
  void aFailingResolverCostsNoSubscriptionAndDiscoveryResumesWithIt() {
    zone.add(LLQ_SRV);
    RecordingListener early = gateway.follow(PRINTERS);
    seconds(200);
    zone.failWith(Rcode.SERVFAIL);
    RecordingListener late = gateway.follow(questions(1).get(0));
    seconds(10);
    assertThat(early.outages()).isEmpty();
    assertThat(late.outages()).isNotEmpty();
    zone.failWith(Rcode.NOERROR);
    seconds(30);
    assertThat(llq.subscribed()).hasSize(2);
  }
}

package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.ScriptedServer;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** An upstream's status and meters agree with what its clients get. */
class UpstreamSignalsTest extends TwoServersRig {
  private static final String MISTYPED = "exmaple.test=dns://10.0.0.1";

  private UpstreamStatus status(int index) {
    return gateway.router.status().get(index);
  }

  private double errors(String error) {
    return gateway.meters.get("llq.gateway.upstream.errors").tag("error", error).counter().count();
  }

  @Test
  void aRefusedZoneIsDownWithOrWithoutSubscribersWhileAnotherZoneOfTheServerIsUp() {
    gateway.run(PRIMARY, MISTYPED);
    assertThat(gateway.states())
        .containsExactly(UpstreamStatus.State.UP, UpstreamStatus.State.DOWN);
    gateway.follow(PRINTERS);
    RecordingListener lost = gateway.follow(Question.of("a.exmaple.test", Type.A));
    for (int i = 0; i < 100; i++) {
      seconds(1);
      assertThat(gateway.states())
          .containsExactly(UpstreamStatus.State.UP, UpstreamStatus.State.DOWN);
    }
    assertThat(lost.isLive()).isFalse();
    assertThat(status(1).detail()).contains("does not serve the zone", "REFUSED");
    assertThat(gateway.router.status()).extracting(UpstreamStatus::questions).containsExactly(1, 0);
    assertThat(gateway.gauge("up")).isOne();

    primary.load(new Zone("exmaple.test"));
    seconds(6);
    assertThat(gateway.gauge("up")).isEqualTo(2);
  }

  @Test
  void aZoneThatIsUnloadedUnderASubscriberGoesDown() {
    gateway.run(PRIMARY);
    gateway.follow(PRINTERS);
    primary.unload(zone);
    seconds(15);
    assertThat(gateway.states()).containsExactly(UpstreamStatus.State.DOWN);
  }

  @ParameterizedTest
  @CsvSource({
    "NOTAUTH, NOTAUTH",
    "NOTIMP, NOTIMP",
    "NOERROR, no authority",
    "NXDOMAIN, no authority"
  })
  void otherWaysOfNotServingAZone(String rcode, String reason) {
    server("10.0.0.3", 53, query -> error(query, Rcode.value(rcode)));
    gateway.run("example.test=dns://10.0.0.3");
    seconds(10);
    assertThat(status(0).state()).isEqualTo(UpstreamStatus.State.DOWN);
    assertThat(status(0).detail()).contains(reason);
  }

  @Test
  void aZoneThatTheServerOnlyDelegatesIsDownAndOneThatItDeniesIsRemarkedOn() {
    primary.publish(zone.add(Records.of("child.example.test", Type.NS, "ns.other.test.")));
    gateway.run("child.example.test=dns://10.0.0.1", "chlid.example.test=dns://10.0.0.1");
    assertThat(gateway.states())
        .containsExactly(UpstreamStatus.State.DOWN, UpstreamStatus.State.UP);
    assertThat(status(0).detail()).contains("refers to other servers");
    assertThat(status(1).detail()).contains("does not exist in the zone example.test");
  }

  @Test
  void aServerWithoutAnSoaRecordIsUp() {
    server(
        "10.0.0.3", 53, query -> AuthoritativeServer.reply(query, Header.RA, List.of(), List.of()));
    gateway.run("example.test=dns://10.0.0.3");
    assertThat(gateway.states()).containsExactly(UpstreamStatus.State.UP);
  }

  @Test
  void aServerThatRefusesOnlySoaQueriesIsUpOnceItHasAnsweredAnother() {
    server(
        "10.0.0.3",
        53,
        query ->
            query.questions().get(0).equals(PRINTERS)
                ? zone.answer(query)
                : error(query, Rcode.REFUSED));
    gateway.run("example.test=dns://10.0.0.3");
    assertThat(gateway.forward(PRINTERS)).isEqualTo("NOERROR");
    assertThat(gateway.forward(questions(1).get(0))).isEqualTo("REFUSED");
    seconds(100);
    assertThat(gateway.states()).containsExactly(UpstreamStatus.State.UP);
  }

  @Test
  void aResolverThatRefusesTheGatewayIsDown() {
    server("10.0.0.3", 53, query -> error(query, Rcode.REFUSED));
    gateway.set(Options.RESOLVER, "10.0.0.3").start();
    assertThat(gateway.gauge("up")).isOne();
    gateway.forward(PRINTERS);
    seconds(2);
    assertThat(gateway.states()).containsExactly(UpstreamStatus.State.DOWN);
    assertThat(gateway.gauge("up")).isZero();
  }

  @Test
  void aDeadPushServerIsDownThoughItsQueriesGoElsewhere() {
    ScriptedServer push = script(VirtualNet.endpoint("10.0.1.1", 853));
    gateway.run("example.test=push://10.0.1.1?dns=10.0.0.1");
    gateway.follow(PRINTERS);
    push.fail(question -> SourceOutage.Kind.UNREACHABLE);
    seconds(60);
    assertThat(gateway.states()).containsExactly(UpstreamStatus.State.DOWN);
    assertThat(errors("subscription")).isPositive();
    push.mend();
    seconds(5);
    assertThat(gateway.states()).containsExactly(UpstreamStatus.State.UP);
  }

  @Test
  void aServerThatIsHeldBackShowsAsBehindUntilItCatchesUp() {
    gateway.run(PRIMARY, SECONDARY);
    gateway.follow(PRINTERS);
    publish(primary, zone.add(SECOND));
    primary.stop();
    seconds(45);
    assertThat(gateway.states())
        .containsExactly(UpstreamStatus.State.DOWN, UpstreamStatus.State.BEHIND);
    assertThat(gateway.gauge("behind")).isOne();
    publish(secondary, copy.add(SECOND));
    assertThat(status(1).state()).isEqualTo(UpstreamStatus.State.UP);
    assertThat(gateway.gauge("behind")).isZero();
  }

  @Test
  void latencyAndErrorsAreKeptForEachUpstreamUntilItIsRemoved() {
    VirtualHost slow = net.host("10.0.0.3");
    slow.bindUdp(
        53,
        (from, bytes) ->
            slow.loop()
                .schedule(
                    Duration.ofMillis(40),
                    () -> slow.sendUdp(53, from, zone.answer(Zone.parse(bytes)).toBytes())));
    gateway.run("example.test=dns://10.0.0.3");
    gateway.forward(PRINTERS);
    assertThat(status(0).traffic().latencyNanos()).isEqualTo(Duration.ofMillis(40).toNanos());
    assertThat(status(0).traffic().errors()).isZero();
    net.setIsolated("10.0.0.3", true);
    gateway.forward(PRINTERS);
    assertThat(errors("no_reply")).isPositive();

    gateway.run(MISTYPED);
    assertThat(errors("refused")).isOne();
    assertThat(gateway.meters.get("llq.gateway.upstream.latency").timers())
        .extracting(timer -> timer.getId().getTag("upstream"))
        .containsExactly("dns://10.0.0.1:53");
  }
}

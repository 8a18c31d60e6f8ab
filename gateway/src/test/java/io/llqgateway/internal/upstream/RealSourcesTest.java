package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.DnsextdModel;
import io.llqgateway.internal.testkit.PushOrigin;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** The router with the real sources, against models of the servers. */
class RealSourcesTest extends RouterRig {
  private final DnsextdModel dnsextd = DnsextdModel.on(net.host("10.0.0.1"), 5352, zone);
  private final PushOrigin push =
      new PushOrigin(net.host("10.0.0.2"), 853, "push.example.test", zone);

  @BeforeEach
  void start() {
    server("10.0.0.3", 53);
    gateway.realSources = kind -> true;
  }

  @Test
  void aQuestionGoesFromLlqToPushToPlainDnsAndBackWithoutAFalseRemove() {
    gateway.run("llq://10.0.0.1", "push://10.0.0.2?name=push.example.test", "dns://10.0.0.3");
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(10);
    assertThat(List.of(dnsextd.llqs(), push.subscriptions())).containsExactly(1, 0);

    dnsextd.stop();
    zone.add(SECOND);
    seconds(45);
    assertThat(push.subscriptions()).isEqualTo(1);
    assertThat(view.records()).containsExactly(FIRST, SECOND);

    net.setIsolated("10.0.0.2", true);
    zone.remove(SECOND);
    seconds(60);
    assertThat(view.records()).containsExactly(FIRST);
    assertThat(view.isLive()).isTrue();

    net.setIsolated("10.0.0.2", false);
    dnsextd.restart();
    seconds(90);
    assertThat(List.of(dnsextd.llqs(), push.subscriptions())).containsExactly(1, 0);
    assertThat(gateway.gauge("subscriptions")).isEqualTo(1);
    assertThat(view.everRemoved()).containsExactly(SECOND);
    assertThat(push.violations()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aSmallSetThatIsTooLargeInDnsextdsCacheIsFollowedAnotherWayUntilAnAckComes(boolean alone) {
    DnsRecord[] many = Records.printers(PRINTERS.name().toString(), 250);
    gateway.run("llq://10.0.0.1");
    gateway.follow(PRINTERS).watch.close();
    zone.add(many);
    dnsextd.sendEvents();
    zone.remove(many);
    if (!alone) {
      gateway.run("llq://10.0.0.1", "push://10.0.0.2?name=push.example.test");
    }
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(100);
    assertThat(view.isLive()).isTrue();
    assertThat(view.records()).containsExactly(FIRST);
    assertThat(push.subscriptions()).isEqualTo(alone ? 0 : 1);

    dnsextd.sendEvents();
    seconds(90);

    assertThat(List.of(dnsextd.llqs(), push.subscriptions())).containsExactly(1, 0);
  }

  @Test
  void anAuditDuringAnOutageReachesTheServerThatFailed() {
    gateway.run("llq://10.0.0.1");
    zone.failWith(Rcode.REFUSED);
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(2);
    assertThat(view.isLive()).isFalse();
    zone.failWith(Rcode.NOERROR);

    view.watch.audit();
    time.settle();

    assertThat(view.records()).containsExactly(FIRST);
  }

  @Test
  void aServerThatIgnoresSetupsButAnswersQueriesIsPolled() {
    server("10.0.0.4", 5352, query -> LlqOption.firstIn(query) == null ? zone.answer(query) : null);
    gateway.run("llq://10.0.0.4");
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(10);
    zone.add(SECOND);
    seconds(6);
    assertThat(view.records()).containsExactly(FIRST, SECOND);
    assertThat(gateway.gauge("polling")).isEqualTo(1);
  }

  @Test
  void aDiscoveredPushServerDeliversChangesOverOneSession() {
    discover("push.example.test");
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(5);
    zone.add(SECOND);
    push.publish();
    seconds(1);
    assertThat(view.records()).containsExactly(FIRST, SECOND);
    assertThat(List.of(dnsextd.llqs(), push.connections())).containsExactly(0, 1);

    view.watch.close();
    seconds(1);
    assertThat(gateway.host.openSockets()).isZero();
    assertThat(gateway.gauge("subscriptions")).isZero();
  }

  @Test
  void aCertificateThatDoesNotNameTheSrvTargetLeadsToLlq() {
    discover("impostor.example.test");
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(5);
    dnsextd.update(changed -> changed.add(SECOND));
    seconds(2);
    assertThat(view.records()).containsExactly(FIRST, SECOND);
    assertThat(view.outages()).isEmpty();
    assertThat(List.of(dnsextd.llqs(), push.subscriptions())).containsExactly(1, 0);
  }

  private void discover(String pushHost) {
    zone.add(
        Records.of("_dns-push-tls._tcp.example.test", Type.SRV, "0 0 853 " + pushHost + "."),
        Records.of("_dns-llq._udp.example.test", Type.SRV, "0 0 5352 llq.example.test."),
        Records.of(pushHost, Type.A, "10.0.0.2"),
        Records.of("llq.example.test", Type.A, "10.0.0.1"));
    gateway.set(Options.RESOLVER, "10.0.0.3").run();
  }
}

package io.llqgateway.internal.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

/** What a real feed allows, as a Push client sees it. */
class FeedLimitsTest {
  private static final Question HOST = Question.of("a.test", Type.A);
  private static final DnsRecord ONE = Records.of("a.test", Type.A, "192.0.2.1");
  private static final DnsRecord TWO = Records.of("a.test", Type.A, "192.0.2.2");
  private static final DnsRecord THREE = Records.of("a.test", Type.A, "192.0.2.3");
  private static final byte[] RECONFIRM =
      PushBytes.hex("0000 3000 H 0043 0010 0161047465737400 0001 0001 c0000201");

  private final VirtualTime time = new VirtualTime(1);
  private final VirtualNet net = new VirtualNet(time);
  private final Settings settings = Settings.defaults().with(Options.THREADS, "2");
  private ScriptedUpstreams upstream;
  private final VirtualGateway gateway =
      new VirtualGateway(
          time,
          net,
          "10.0.0.1",
          settings,
          null,
          (network, policy) -> upstream = new ScriptedUpstreams(network.loop()));

  private PushClientModel subscriber(String address) {
    upstream.set(HOST, List.of(ONE));
    TlsPeer tls = new TlsPeer(VirtualGateway.CERTIFICATE_NAME, null);
    PushClientModel client =
        new PushClientModel(
            net.host(address), gateway.host.at(VirtualGateway.TLS_PORT), tls, false);
    client.subscribe(HOST);
    time.settle();
    return client;
  }

  @Test
  void reconfirmsFromAllClientsCauseOneAuditInFiveSeconds() {
    PushClientModel first = subscriber("10.0.0.2");
    PushClientModel second = subscriber("10.0.0.3");
    first.send(RECONFIRM);
    first.send(RECONFIRM);
    time.advanceMillis(4999);
    second.send(RECONFIRM);
    time.advanceMillis(1);
    assertThat(upstream.audited.size()).isOne();

    second.send(RECONFIRM);
    time.settle();
    assertThat(upstream.audited.size()).isEqualTo(2);
  }

  @Test
  void answersOneByteBeyondTheLimitLeaveTheLastOnesStandingUntilTheyFit() {
    // Each record has a name of 8 bytes, 10 of envelope and 4 of data.
    gateway.reload(settings.with(Options.MAX_ANSWER_BYTES, "43"));
    PushClientModel client = subscriber("10.0.0.2");
    upstream.set(HOST, List.of(TWO, THREE));
    time.settle();
    assertThat(client.view(HOST)).containsExactly(ONE);
    assertThat(gateway.value("stale.questions")).isOne();
    assertThat(gateway.value("drops", "reason", "max_answer_size")).isOne();

    gateway.reload(settings.with(Options.MAX_ANSWER_BYTES, "44"));
    time.advance(settings.get(Options.CHECK_INTERVAL).minusMillis(1));
    assertThat(client.view(HOST)).containsExactly(ONE);
    time.advanceMillis(1);
    assertThat(client.view(HOST)).containsExactlyInAnyOrder(TWO, THREE);
    assertThat(gateway.value("stale.questions")).isZero();
  }
}

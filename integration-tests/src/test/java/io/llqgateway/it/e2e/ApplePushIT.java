package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.dso.DsoWriter;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.SocketStream;
import io.llqgateway.it.peers.TlsPushClient;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Type;

/** The jar and a client that never sends a Keepalive, as Apple's older one. */
class ApplePushIT {
  private static final String NAME = "printer." + Site.ZONE;

  @AutoClose private final Site site = new Site();
  private final LlqOrigin origin = site.origin();

  private TlsPushClient apple(GatewayProcess gateway) {
    return site.own(new TlsPushClient(gateway.tlsAddress(), site.certificate(), true));
  }

  private static long keepalives(TlsPushClient client) {
    return client.get(
        model ->
            model.received().stream().filter(message -> PushBytes.primary(message) == 1).count());
  }

  @ParameterizedTest
  @ValueSource(strings = {"epoll", "nio"})
  void quietConnectionsAreKeptAliveAndSigtermSendsCloseNotify(String transport) {
    origin.add(Records.of(NAME, Type.A, "192.0.2.1"));
    GatewayProcess gateway =
        site.serve(
            "--upstream", origin.url(), "--keepalive-interval", "1s", "--transport", transport);
    List<TlsPushClient> devices = Stream.generate(() -> apple(gateway)).limit(8).toList();
    devices.forEach(device -> assertThat(device.subscribe(NAME, Type.A)).isZero());
    // It asks for an hour.
    TlsPushClient conforming = site.session(gateway);
    conforming.subscribe(NAME, Type.A);

    try (SocketStream tcp = new SocketStream(gateway.address(), null)) {
      Await.until(
          "two more Keepalives",
          Duration.ofSeconds(10),
          () ->
              keepalives(conforming) >= 3
                  && devices.stream().allMatch(device -> keepalives(device) >= 3));
      // LLQ over TCP has only the kernel's probes, whose timer would otherwise show "119min".
      assertThat(
              Command.run("ss", "-Htno", "state", "established", "sport", "=", ":" + gateway.port())
                  .succeeded())
          .containsPattern("keepalive,([\\d.]+(ms|sec))?,");
    }

    gateway.signal("TERM");
    Await.until("a Retry Delay", () -> conforming.get(PushClientModel::retryDelay) != null);
    conforming.close();
    for (TlsPushClient device : devices) {
      Await.until("the close", () -> !device.isOpen());
      assertThat(device.get(PushClientModel::closeReason)).isEqualTo(SocketStream.CLOSE_NOTIFY);
      assertThat(device.get(PushClientModel::retryDelay)).isNull();
    }
    assertThat(gateway.awaitExit()).isZero();
  }

  @ParameterizedTest
  @CsvSource({"stall_timeout,32m", "max_backlog_bytes,16k"})
  void aClientThatStopsReadingIsNotReset(String limit, String budget) throws IOException {
    GatewayProcess gateway =
        site.serve(
            "--upstream", origin.url(), "--stall-timeout", "300ms", "--max-backlog-bytes", budget);
    try (SocketStream device = new SocketStream(gateway.tlsAddress(), site.certificate())) {
      device.send(DsoWriter.request(1).subscribe(Question.of(NAME, Type.A)).toBytes());
      assertThat(device.read()).hasSize(Header.LENGTH);
      // Each response is padded to 468 bytes, so the gateway stops reading with requests left
      // unread.
      for (int i = 0; i < 2000; i++) {
        device.send(PushBytes.message(2, 0x3000, "f800 0000 0003 0000"));
      }
      Await.until(limit, () -> gateway.metric("llq_gateway_drops_total", limit) == 1);
      Await.until(
          "the subscription to end", () -> gateway.metric("llq_gateway_subscriptions") == 0);
      String end = device.readUntilEnd(message -> {});
      if (limit.equals("stall_timeout")) {
        assertThat(end).isEqualTo(SocketStream.CLOSE_NOTIFY);
      } else {
        assertThat(end).doesNotContainIgnoringCase("reset");
      }
    }
  }
}

package io.llqgateway.internal.runtime;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.client.LiveDns;
import io.llqgateway.internal.cli.bench.BenchOrigin;
import io.llqgateway.internal.cli.bench.LoadGenerator;
import io.llqgateway.internal.cli.bench.Workload;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Real sockets and TLS, with a hub in front of the origin of {@code bench}. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RunningGatewayTest {
  private static final DnsName ZONE = DnsName.parse("bench.test");
  private static final String WRONG_PIN = "0".repeat(64);

  private BenchOrigin origin;
  private RunningGateway hub;
  private Settings hubSettings;

  @BeforeEach
  void start() throws Exception {
    origin = BenchOrigin.start(new InetSocketAddress(IpLiterals.parse("127.0.0.1"), 0), ZONE);
    hubSettings = Loopback.SETTINGS.with(Options.UPSTREAM, "llq://127.0.0.1:" + origin.port());
    hub = new RunningGateway(hubSettings);
  }

  @AfterEach
  void stop() {
    hub.close();
    origin.close();
  }

  @Test
  void benchAcceptsOnlyThePinnedCertificateEvenOnLoopback() throws IOException {
    try (LoadGenerator load = load(hubUrl(hub.listeners().fingerprint().orElseThrow()))) {
      load.growTo(1);
      assertThat(load.change(0, new Histogram(1)).arrived()).isOne();
    }
    try (LoadGenerator load = load(hubUrl(WRONG_PIN))) {
      assertThatThrownBy(() -> load.growTo(1)).hasMessageContaining("not the one in pin=");
    }
  }

  @Test
  void anUpstreamIsUsedOnlyIfItHasThePinnedCertificate() throws Exception {
    Settings edgeSettings = Loopback.SETTINGS.with(Options.TLS_LISTEN, "off");
    try (RunningGateway edge =
            new RunningGateway(edgeSettings.with(Options.UPSTREAM, hubUrl(WRONG_PIN)));
        LiveDns client = LiveDns.server(llqUrl(edge)).open()) {
      var unused = client.subscribe("a.bench.test", "TXT", update -> {});
      while (!edge.upstreams().join().get(0).detail().contains("not the one in pin=")) {
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(5));
      }
      assertThat(hub.feeds()).isEmpty();
    }
    String pinned = hubUrl(hub.listeners().fingerprint().orElseThrow());
    try (RunningGateway edge = new RunningGateway(edgeSettings.with(Options.UPSTREAM, pinned));
        LoadGenerator load = load(llqUrl(edge))) {
      load.growTo(1);
      assertThat(load.change(0, new Histogram(1)).arrived()).isOne();
    }
  }

  @Test
  void aConnectionThatFindsNoMemoryIsCountedAgainstThatLimit() throws IOException {
    hub.reload(hubSettings.with(Options.MAX_LIVE_BYTES, "1k"));
    assertThatThrownBy(
            () -> {
              try (Socket socket = new Socket()) {
                socket.connect(hub.listeners().addresses().get(0));
                socket.getInputStream().read();
              }
            })
        .isInstanceOf(SocketException.class);
    assertThat(drops("max_live_bytes")).isOne();
    assertThat(drops("max_connections")).isZero();
  }

  private double drops(String reason) {
    return hub.meters().get("llq.gateway.drops").tag("reason", reason).counter().count();
  }

  private static String llqUrl(RunningGateway gateway) {
    return "llq://127.0.0.1:" + gateway.listeners().addresses().get(0).getPort();
  }

  private String hubUrl(String pin) {
    return "push://127.0.0.1:" + hub.listeners().tlsAddresses().get(0).getPort() + "?pin=" + pin;
  }

  private LoadGenerator load(String url) throws IOException {
    return new LoadGenerator(
        SourceKinds.parseUrl(url), Workload.fresh(ZONE, 1), 1, origin, Duration.ofSeconds(30));
  }
}

package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Certificate;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.SocketStream;
import io.llqgateway.it.peers.TlsPushClient;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** What changes under a running gateway: its settings file and its certificate. */
class ReloadIT {
  private static final ServiceType IPP = ServiceType.of("ipp");

  @AutoClose private final Site site = new Site();
  private final LlqOrigin origin = site.origin();

  @Test
  void sighupChangesUpstreamsAccessAndLimitsUnderSubscribersAndABadFileChangesNothing() {
    LlqOrigin next = site.origin();
    origin.add(IPP.ptr("both"), IPP.ptr("old"));
    next.add(IPP.ptr("both"), IPP.ptr("old"), IPP.ptr("new"));
    GatewayProcess gateway = site.serve("--config", settings("upstream: " + origin.url()));
    Subscribers audience = site.audience(gateway, IPP).awaitInstances("both", "old");

    settings("upstraem: " + next.url());
    gateway.signal("HUP");
    gateway.awaitLog("gateway.yaml:1: unknown key 'upstraem'; did you mean upstream?");
    Await.until("the metric", () -> gateway.metric("llq_gateway_reload_failed") == 1);
    assertThat(gateway.dig("-b", "127.0.0.2", IPP.name(), "PTR")).contains("ANSWER: 2");
    assertThat(next.llqs()).isZero();

    settings("upstream: " + next.url(), "allow: 127.0.0.1/32", "max-subscriptions: 4");
    gateway.signal("HUP");
    audience.awaitInstances("both", "old", "new");
    Await.until("the LLQ to move", () -> origin.llqs() == 0 && next.llqs() == 1);
    Await.until("the metric", () -> gateway.metric("llq_gateway_reload_failed") == 0);
    assertThat(gateway.dig("-b", "127.0.0.2", IPP.name(), "PTR")).contains("status: REFUSED");
    assertThat(site.session(gateway).subscribe(IPP.name(), Type.PTR)).isEqualTo(Rcode.SERVFAIL);

    next.remove(IPP.ptr("old"));
    audience.awaitInstances("both", "new").assertChanges("+both", "+old", "+new", "-old");
  }

  private String settings(String... lines) {
    return site.files().write("gateway.yaml", String.join("\n", lines)).toString();
  }

  @Test
  void aCertificateIsSwappedThroughASymlinkWithoutDroppingASession() throws IOException {
    Certificate first = certificateIn("first");
    Certificate second = certificateIn("second");
    Path current = pointAt("first");
    GatewayProcess gateway =
        site.serve(
            "--upstream", origin.url(),
            "--tls-cert", current.resolve("tls.pem").toString(),
            "--tls-key", current.resolve("tls.key").toString());
    TlsPushClient session = site.own(new TlsPushClient(gateway.tlsAddress(), first));
    session.subscribe(IPP.name(), Type.PTR);
    assertThat(presents(gateway, second)).isFalse();

    pointAt("second");
    Await.until("the second certificate", () -> presents(gateway, second));

    Files.writeString(certificateIn("broken").key(), "not a key");
    pointAt("broken");
    gateway.signal("HUP");
    Await.until("the metric", () -> gateway.metric("llq_gateway_tls_reload_failing") == 1);
    assertThat(presents(gateway, second)).isTrue();

    origin.add(IPP.ptr("one"));
    session.awaitView(IPP.name(), Type.PTR, IPP.targets("one"));
  }

  private Certificate certificateIn(String directory) throws IOException {
    return Certificate.make(Files.createDirectory(site.files().resolve(directory)).resolve("tls"));
  }

  /** As Kubernetes swaps the files of a secret. */
  private Path pointAt(String directory) throws IOException {
    Path link = Files.createSymbolicLink(site.files().resolve("next"), Path.of(directory));
    return Files.move(link, site.files().resolve("current"), StandardCopyOption.ATOMIC_MOVE);
  }

  private static boolean presents(GatewayProcess gateway, Certificate certificate) {
    try {
      new SocketStream(gateway.tlsAddress(), certificate).close();
      return true;
    } catch (UncheckedIOException e) {
      return false;
    }
  }
}

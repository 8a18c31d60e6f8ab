package io.llqgateway.it.client;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.llqgateway.internal.cli.Main;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Certificate;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Ports;
import io.llqgateway.it.peers.Unbound;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;

/** Clients that find a gateway through Unbound, with BIND behind it. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class WatchAndDoctorIT {
  private static final String ADDRESS = "gw A 127.0.0.1";

  private final Bind bind = new Bind();
  private final Unbound unbound = new Unbound();
  private final GatewayProcess gateway = new GatewayProcess();
  private final int deadPort = Ports.free();
  private String ca;

  private record Outcome(int status, String text) {}

  @BeforeAll
  void start() {
    Certificate certificate = Certificate.make(gateway.file("gateway"), "gw.both.test");
    ca = certificate.chain().toString();
    String llq = "_dns-llq._udp SRV 0 0 " + gateway.port() + " gw";
    String push = "_dns-push-tls._tcp SRV 0 0 " + gateway.tlsPort() + " gw";
    Map<String, List<String>> zones =
        Map.of(
            "both.test", List.of(llq, push, ADDRESS, "lb._dns-sd._udp PTR @"),
            "llq.test", List.of(llq, ADDRESS, "Caf\\195\\169._ipp._tcp TXT \"a=1\""),
            "bare.test", List.of(),
            "misnamed.test", List.of(llq, push, ADDRESS),
            "broken.test",
                List.of(
                    "_dns-llq._udp SRV 0 0 " + deadPort + " gw",
                    ADDRESS,
                    "_dns-push-tls._tcp SRV 0 0 853 nowhere"));
    zones.forEach(
        (zone, lines) -> {
          bind.zone(zone, lines.toArray(String[]::new));
          unbound.stub(zone, bind.port());
        });
    bind.alsoNotify(gateway.port()).start();
    gateway
        .flags(
            "--upstream",
            "dns://" + bind.hostPort(),
            "--tls-cert",
            ca,
            "--tls-key",
            certificate.key().toString())
        .launch();
    unbound.start();
    gateway.awaitReady();
  }

  @AfterAll
  void stop() {
    try (bind;
        unbound) {
      gateway.close();
    }
  }

  /** Commands that end by themselves run in this JVM, which saves starting one for each. */
  private static Outcome run(String... arguments) {
    StringWriter text = new StringWriter();
    PrintWriter writer = new PrintWriter(text);
    return new Outcome(Main.run(writer, writer, arguments), text.toString());
  }

  private Outcome doctor(String zone) {
    return run("doctor", zone, "--resolver", unbound.hostPort(), "--ca", ca);
  }

  @Test
  void watchDiscoversPushAndPrintsHostileNamesAsSafeJson() throws IOException {
    try (Running watch =
        new Running(
            "watch",
            "_ipp._tcp.both.test",
            "--json",
            "--resolver",
            unbound.hostPort(),
            "--ca",
            ca)) {
      watch.await("by DNS Push; it has no records now");
      String record =
          "_ipp._tcp.both.test 60 PTR Caf\\195\\169\\027[2J\\034\\010._ipp._tcp.both.test";
      bind.update("both.test", "add " + record);
      JsonNode added = new ObjectMapper().readTree(watch.await("\"add\""));
      assertThat(added.get("data").asText()).isEqualTo("Café\\027[2J\"\\010._ipp._tcp.both.test.");
      assertThat(added.get("ttl").asInt()).isEqualTo(60);
      bind.update("both.test", "delete " + record);
      watch.await("\"remove\"");
      assertThat(watch.terminate()).isZero();
      assertThat(watch.out).hasSize(2);
      // If the TLS handshake takes over 3 s, LLQ serves until it has ended.
      assertThat(watch.err.stream().filter(line -> !line.contains(" by LLQ; "))).hasSize(1);
    }
  }

  @Test
  void watchTakesAUtf8NameInTheCLocaleAndCancelsItsLlqOnASignal() throws IOException {
    try (Running watch =
        new Running("watch", "Café._ipp._tcp.llq.test", "txt", "--resolver", unbound.hostPort())) {
      watch.await("watching Café._ipp._tcp.llq.test. TXT by LLQ");
      assertThat(watch.await("a=1")).endsWith("+ add     TXT  \"a=1\"");
      assertThat(llqs()).isOne();
      assertThat(watch.terminate()).isZero();
      Await.until("the cancel", () -> llqs() == 0);
    }
  }

  private double llqs() {
    return gateway.metric("llq_gateway_subscriptions", "protocol=\"llq\"");
  }

  @Test
  void watchSaysWhyItCannotStart() throws IOException {
    String push = "push://127.0.0.1:" + gateway.tlsPort();
    Map<String, String> reasons =
        Map.of(
            push,
            "pin=FINGERPRINT",
            push + "?pin=" + "0".repeat(64),
            "its fingerprint is not the one in pin=",
            push + "?name=other.test&ca=" + ca,
            "it is not valid for other.test",
            "llq://127.0.0.1:" + deadPort,
            "no reply");
    for (Map.Entry<String, String> reason : reasons.entrySet()) {
      try (Running watch = new Running("watch", "gw.both.test", "--server", reason.getKey())) {
        assertThat(watch.exitStatus()).isOne();
        assertThat(watch.err)
            .singleElement()
            .asString()
            .contains("cannot watch gw.both.test. A at", reason.getValue());
      }
    }
  }

  @Test
  void doctorPassesAZoneWithBothProtocols() {
    Outcome outcome = doctor("_ipp._tcp.both.test");
    assertThat(outcome.text)
        .contains("is in the zone both.test.", "work by DNS Push and LLQ.")
        .doesNotContain("FAIL", "zone file");
    assertThat(outcome.status).isZero();
  }

  @Test
  void doctorOnlyWarnsOfAProtocolThatIsNotAdvertised() {
    Outcome outcome = doctor("llq.test");
    assertThat(outcome.text)
        .contains(
            "work by LLQ only.", "_dns-push-tls._tcp.llq.test. 3600 IN SRV 0 0 8853 gw.llq.test.");
    assertThat(outcome.status).isZero();
  }

  @Test
  void doctorNamesTheStepsThatFail() {
    Map.of(
            "misnamed.test", "Failed: DNS Push certificate.",
            "broken.test", "Failed: DNS Push address, LLQ subscription.",
            "unknown.test", "Failed: Zone SOA.")
        .forEach(
            (zone, verdict) -> {
              Outcome outcome = doctor(zone);
              assertThat(outcome.text).contains(verdict);
              assertThat(outcome.status).isOne();
            });
  }

  @Test
  void bindAcceptsTheLinesThatDoctorPrints() {
    Outcome outcome = doctor("bare.test");
    assertThat(outcome.status).isOne();
    List<String> lines = outcome.text.lines().filter(line -> line.contains(" 3600 IN ")).toList();
    // A zone file may hold comments, but an update may not.
    Stream<String> updates = lines.stream().map(line -> "add " + line.replaceFirst(";.*", ""));
    bind.update("bare.test", updates.toArray(String[]::new));
    assertThat(
            bind.dig(
                    "+short",
                    "_dns-llq._udp.bare.test",
                    "SRV",
                    "_dns-push-tls._tcp.bare.test",
                    "SRV",
                    "gateway.bare.test",
                    "A")
                .lines())
        .containsExactly("0 0 5352 gateway.bare.test.", "0 0 8853 gateway.bare.test.", "192.0.2.1");
  }
}

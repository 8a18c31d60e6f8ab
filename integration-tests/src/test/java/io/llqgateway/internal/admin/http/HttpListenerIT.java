package io.llqgateway.internal.admin.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.llqgateway.internal.cli.Main;
import io.llqgateway.internal.source.HostPort;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class HttpListenerIT {
  private static final HttpClient CLIENT = HttpClient.newHttpClient();
  private static final ObjectMapper JSON = new ObjectMapper();

  @AutoClose private FakeGateway gateway;
  private final StringWriter printed = new StringWriter();

  @BeforeEach
  void start() throws IOException {
    gateway = new FakeGateway();
  }

  private HttpResponse<String> get(String path) throws Exception {
    return CLIENT.send(
        HttpRequest.newBuilder(URI.create(gateway.url() + path)).build(),
        HttpResponse.BodyHandlers.ofString());
  }

  private JsonNode questions(String query) throws Exception {
    return JSON.readTree(get("/api/questions?" + query).body());
  }

  private int status(String... args) {
    return Main.run(
        new PrintWriter(printed),
        new PrintWriter(printed),
        Stream.concat(Stream.of("status"), Stream.of(args)).toArray(String[]::new));
  }

  @Test
  void aGatewayThatIsNotReadyIsStillHealthy() throws Exception {
    assertThat(get("/readyz").statusCode()).isEqualTo(200);
    gateway.ready = false;
    assertThat(get("/readyz").statusCode()).isEqualTo(503);
    assertThat(get("/healthz").statusCode()).isEqualTo(200);
  }

  @Test
  void promtoolFindsTheMetricsClean() throws Exception {
    gateway.llq.fannedOut(1000);
    String metrics = get("/metrics").body();
    assertThat(metrics)
        .contains(
            "llq_gateway_subscriptions{protocol=\"llq\"",
            "jvm_memory_used_bytes",
            "jvm_gc_time_seconds_total",
            "process_cpu_seconds_total")
        .containsPattern("(?m)^process_open_fds [1-9]")
        .containsPattern("(?m)^process_resident_memory_bytes [1-9][.0-9]*E[7-9]");
    Process promtool =
        new ProcessBuilder("promtool", "check", "metrics").redirectErrorStream(true).start();
    try (OutputStream in = promtool.getOutputStream()) {
      in.write(metrics.getBytes(StandardCharsets.UTF_8));
    }
    assertThat(promtool.getInputStream()).isEmpty();
    assertThat(promtool.waitFor()).isZero();
  }

  @Test
  void pagesRunFromTheBusiestWithoutOverlapOrGap() throws Exception {
    JsonNode whole = questions("limit=300");
    assertThat(whole.get("total").asInt()).isEqualTo(FakeGateway.QUESTIONS);
    assertThat(whole.findValuesAsText("subscribers"))
        .startsWith("9000", "8000", "7000", "6000", "999")
        .endsWith("997");
    List<String> paged = new ArrayList<>();
    for (int offset = 0; offset < 300; offset += 75) {
      paged.addAll(questions("limit=75&offset=" + offset).findValuesAsText("name"));
    }
    assertThat(paged).isEqualTo(whole.findValuesAsText("name")).doesNotHaveDuplicates();
    assertThat(questions("offset=99999").findValuesAsText("subscribers")).containsExactly("0");
    assertThat(questions("offset=100000").get("questions")).isEmpty();
  }

  @Test
  void searchesByNameAndTypeInAnyCase() throws Exception {
    JsonNode found = questions("search=_IPP+ptr&records=2");
    assertThat(found.findValuesAsText("name")).containsExactly("_ipp._tcp.office.example.");
    assertThat(found.at("/questions/0/recordCount").asInt()).isEqualTo(5);
    assertThat(found.at("/questions/0/records")).hasSize(2);
  }

  @Test
  void aStaleQuestionShowsItsCauseAndKeepsItsRecords() throws Exception {
    JsonNode stale = questions("stale=true");
    assertThat(stale.findValuesAsText("staleReason")).containsExactly("no answer from 192.0.2.2");
    assertThat(stale.findValue("staleSeconds").asInt()).isBetween(90, 150);
    assertThat(stale.findValuesAsText("data")).singleElement().asString().startsWith("2001:db8:");
  }

  @Test
  void aBadRequestNamesItsFault() throws Exception {
    assertThat(get("/api/questions?limit=-1").body())
        .isEqualTo("limit must be a whole number from 0 to 1000\n");
    assertThat(get("/api/questions?page=2").statusCode()).isEqualTo(400);
    assertThat(get("/Routes.class").statusCode()).isEqualTo(404);
  }

  @Test
  void aTakenPortGivesOneLine() {
    HostPort taken = new HostPort("127.0.0.1", gateway.port());
    assertThatThrownBy(() -> HttpListener.start(taken.literal(), gateway.metrics, gateway))
        .hasMessage("cannot listen on " + taken + " (http-listen): Address already in use");
  }

  @Test
  void theOldestIdlerGivesWayToAHealthCheck() throws Exception {
    List<Socket> sockets = new ArrayList<>();
    try {
      for (int i = 0; i <= HttpListener.MAX_CONNECTIONS; i++) {
        sockets.add(new Socket(InetAddress.getLoopbackAddress(), gateway.port()));
      }
      Socket probe = sockets.get(HttpListener.MAX_CONNECTIONS);
      probe
          .getOutputStream()
          .write("GET /healthz HTTP/1.1\r\n\r\n".getBytes(StandardCharsets.UTF_8));
      probe.shutdownOutput();
      assertThat(probe.getInputStream()).asString(StandardCharsets.UTF_8).endsWith("ok\n");
      sockets.get(0).setSoTimeout(10_000);
      assertThat(sockets.get(0).getInputStream().read()).isEqualTo(-1);
    } finally {
      for (Socket socket : sockets) {
        socket.close();
      }
    }
  }

  @Test
  void theStatusCommandPrintsTables() {
    assertThat(status("--url", "127.0.0.1:" + gateway.port())).isZero();
    assertThat(printed.toString())
        .contains("1234 (llq 1200, push 34)", "down: connection refused", "and 99980 more")
        .containsPattern("nas.lab.example. +AAAA +7000 +1 +stale for 1m \\d+s: no answer");
  }

  @Test
  void theStatusCommandPutsAnOutageFirstAndCanFailOnIt() {
    gateway.outage = true;
    assertThat(status("--url", gateway.url())).isZero();
    assertThat(printed.toString())
        .startsWith("OUTAGE: No upstream works for office.example.")
        .doesNotContain("ready")
        .containsPattern("_airplay\\S+ +PTR +6000 +- +pending")
        .containsPattern("1.4 ms +3 ")
        .containsPattern("10.0.0.1 +3000");
    assertThat(status("--check", "--url", gateway.url())).isEqualTo(3);
    gateway.outage = false;
    assertThat(status("--check", "--url", gateway.url())).isZero();
  }

  @Test
  void clientsAreShownOnlyToThoseWhoMaySeeThem() throws Exception {
    assertThat(
            status(
                "--url",
                gateway.url(),
                "--subscribers",
                "_IPP._tcp.office.example",
                "ptr",
                "--client",
                "10.0.0.2"))
        .isZero();
    assertThat(printed.toString())
        .containsPattern("10.0.0.2 +\\d+ +_ipp\\S+ +PTR +llq over UDP +5 +current")
        .endsWith("and 2000 more\n");
    assertThat(get("/api/subscribers?name=a.test").statusCode()).isEqualTo(400);

    gateway.showsClients = false;
    printed.getBuffer().setLength(0);
    assertThat(get("/api/clients").statusCode()).isEqualTo(403);
    assertThat(status("--url", gateway.url())).isZero();
    assertThat(status("--url", gateway.url(), "--client", "10.0.0.2")).isOne();
    assertThat(printed.toString()).contains("add it to show-clients-to").doesNotContain("10.0.0.");
  }

  @Test
  void theStatusCommandPrintsJson() throws IOException {
    assertThat(status("--json", "--url", gateway.url() + "/")).isZero();
    JsonNode status = JSON.readTree(printed.toString());
    assertThat(status.at("/upstreams/1/state").asText()).isEqualTo("down");
    assertThat(status.at("/questions/total").asInt()).isEqualTo(FakeGateway.QUESTIONS);
  }

  @Test
  void theStatusCommandFailsWithOneLineWhenTheGatewayHasGone() {
    gateway.close();
    assertThat(status("--url", gateway.url())).isEqualTo(1);
    assertThat(printed.toString())
        .startsWith("llq-gateway: no gateway answers at " + gateway.url() + ": Connection refused")
        .hasLineCount(1);
  }
}

package io.llqgateway.it.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertAll;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Certificate;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Haproxy;
import io.llqgateway.it.peers.LlqClient;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.Ports;
import io.llqgateway.it.peers.TlsPushClient;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Three edges behind HAProxy, two hubs and an origin, each a process. */
class FleetIT {
  private static final String HUBS = "hubs.test";
  private static final String ACTIVITY = "llq_gateway_upstream_activity_total";
  private static final List<String> NAMES =
      IntStream.range(0, 24).mapToObj(i -> "_s" + i + "._tcp.office.test").toList();
  private static final Duration SETTLING = Duration.ofSeconds(60);

  @TempDir Path directory;
  private final ArrayDeque<AutoCloseable> started = new ArrayDeque<>();
  private final int hubPort = Ports.free();
  private final List<GatewayProcess> hubs = new ArrayList<>();
  private final List<GatewayProcess> edges = new ArrayList<>();
  private final Map<GatewayProcess, List<LlqClient>> llqClients = new HashMap<>();
  private final List<TlsPushClient> sessions = new ArrayList<>();
  private final Set<String> printers = new TreeSet<>();
  private Certificate certificate;
  private LlqOrigin origin;
  private Haproxy balancer;

  @BeforeEach
  void start() throws IOException {
    certificate = Certificate.make(directory.resolve("fleet"), HUBS);
    listHubs("127.0.0.2", "127.0.0.3");
    origin = own(LlqOrigin.asProcess("office.test"));
    hubs.add(hub("127.0.0.2"));
    hubs.add(hub("127.0.0.3"));
    hubs.forEach(GatewayProcess::awaitReady);
    Stream.generate(this::edge).limit(3).forEach(edges::add);
    edges.forEach(GatewayProcess::awaitReady);
    balancer =
        own(new Haproxy(Project.blocks(Project.read("docs/fleet.md"), "haproxy").get(0), edges));
    balancer.start();
  }

  @AfterEach
  void stop() {
    assertAll(started.stream().map(each -> each::close));
  }

  @Test
  void clientsStayRightWhileAHubAnEdgeAndTheOriginFail() throws IOException {
    subscribeEverywhere();
    killAHub();
    killAnEdge();
    addAHubWhileTheOriginIsDown();
  }

  private void subscribeEverywhere() {
    addPrinter("first");
    for (GatewayProcess edge : edges) {
      LlqSwarm swarm = own(new LlqSwarm(edge.address()));
      NAMES.forEach(name -> swarm.add(name, Type.PTR));
      llqClients.put(edge, swarm.clients());
    }
    // A SUBSCRIBE is refused if its first answers are slow, as on a cold and loaded machine.
    awaitRightClients();
    edges.forEach(edge -> connect());
    awaitRightClients();
    assertThat(edges)
        .allMatch(edge -> edge.metric("llq_gateway_subscriptions", "push") == NAMES.size());
    awaitOneLlqPerQuestion();
    addPrinter("second");
    awaitRightClients();
  }

  private void killAHub() {
    GatewayProcess victim = hubs.remove(0);
    GatewayProcess survivor = hubs.get(0);
    int orphans = questions(victim);
    double setups = survivor.metric(ACTIVITY, "setup");
    victim.kill();
    addPrinter("third");
    awaitRightClients();
    assertThat(questions(survivor)).isEqualTo(NAMES.size());
    assertThat(survivor.metric(ACTIVITY, "setup") - setups)
        .as("questions that moved")
        .isEqualTo(orphans);
    // A killed hub cannot cancel its LLQs, which last until their leases end.
    assertThat(origin.llqs()).isEqualTo(NAMES.size() + orphans);
  }

  private void killAnEdge() {
    int llqs = origin.llqs();
    GatewayProcess victim = edges.remove(0);
    victim.kill();
    llqClients.remove(victim);
    Await.until("its session to end", () -> sessions.removeIf(session -> !session.isOpen()));
    assertThat(sessions).hasSize(2);
    balancer.awaitDown(victim);
    connect();
    addPrinter("fourth");
    awaitRightClients();
    assertThat(origin.llqs()).isLessThanOrEqualTo(llqs);
  }

  /** Questions then have a hub with stale answers, and some prefer a hub with none at all. */
  private void addAHubWhileTheOriginIsDown() throws IOException {
    origin.stop();
    GatewayProcess newcomer = hub("127.0.0.4").awaitReady();
    listHubs("127.0.0.3", "127.0.0.4");
    Await.until(
        "stale questions",
        SETTLING,
        () -> hubs.get(0).metric("llq_gateway_stale_questions") == NAMES.size());
    hubs.add(newcomer);
    Await.until("the edges to try the new hub", SETTLING, () -> questions(newcomer) > 0);
    for (GatewayProcess edge : edges) {
      Await.until(
          "the edge to know that it is stale",
          SETTLING,
          () -> edge.metric("llq_gateway_stale_questions") == NAMES.size());
    }
    connect();
    awaitRightClients();

    origin.restart();
    addPrinter("fifth");
    awaitRightClients();
    awaitOneLlqPerQuestion();

    printers.remove("first.office.test.");
    origin.remove(records("first"));
    Await.until("a true removal", SETTLING, this::clientsAreRight);
  }

  private GatewayProcess hub(String address) {
    return gateway(
            "--upstream", origin.url(), "--tls-listen", address + ":" + hubPort, "--linger", "1s")
        .launch();
  }

  /** It refuses the balancer's own address, so only the PROXY header lets a session in. */
  private GatewayProcess edge() {
    return gateway(
            "--upstream",
            "push://" + HUBS + ":" + hubPort + "?ca=" + certificate.chain(),
            "--upstream-policy",
            "hash",
            "--proxy-protocol-from",
            Haproxy.SOURCE,
            "--allow",
            "127.0.0.1")
        .jvm("-Djdk.net.hosts.file=" + directory.resolve("hosts"))
        .launch();
  }

  private GatewayProcess gateway(String... flags) {
    return own(new GatewayProcess(flags))
        .variable("LLQ_GATEWAY_TLS_CERT", certificate.chain().toString())
        .variable("LLQ_GATEWAY_TLS_KEY", certificate.key().toString())
        .variable("LLQ_GATEWAY_CHECK_INTERVAL", "2s");
  }

  /** Stands in for a headless Service. */
  private void listHubs(String... addresses) throws IOException {
    List<String> lines = Stream.of(addresses).map(address -> address + " " + HUBS).toList();
    Files.move(
        Files.write(directory.resolve("next"), lines),
        directory.resolve("hosts"),
        StandardCopyOption.ATOMIC_MOVE);
  }

  private void connect() {
    TlsPushClient session = own(new TlsPushClient(balancer.address(), certificate));
    assertThat(NAMES).allMatch(name -> session.subscribe(name, Type.PTR) == Rcode.NOERROR);
    sessions.add(session);
  }

  private void addPrinter(String label) {
    printers.add(label + ".office.test.");
    origin.add(records(label));
  }

  private static DnsRecord[] records(String label) {
    return NAMES.stream()
        .map(name -> Records.ptr(name, label + ".office.test"))
        .toArray(DnsRecord[]::new);
  }

  private Stream<LlqClient> llqClients() {
    return llqClients.values().stream().flatMap(List::stream);
  }

  private boolean clientsAreRight() {
    return llqClients().allMatch(client -> client.holds(printers))
        && sessions.stream()
            .allMatch(
                session ->
                    NAMES.stream().allMatch(name -> session.view(name, Type.PTR).equals(printers)));
  }

  /** Until the last step the origin only adds, so any remove is a false one. */
  private void awaitRightClients() {
    Await.until("every client to hold " + printers, SETTLING, this::clientsAreRight);
    assertThat(llqClients().flatMap(client -> client.changes().stream()))
        .noneMatch(change -> change.startsWith("-"));
    assertThat(sessions)
        .flatMap(TlsPushClient::changes)
        .noneMatch(change -> change.startsWith("-"));
  }

  private void awaitOneLlqPerQuestion() {
    Await.until(
        "the hubs to share the questions, with one LLQ for each",
        SETTLING,
        () ->
            origin.llqs() == NAMES.size()
                && hubs.stream().allMatch(hub -> questions(hub) > 0)
                && hubs.stream().mapToInt(FleetIT::questions).sum() == NAMES.size());
  }

  private static int questions(GatewayProcess gateway) {
    return (int) gateway.metric("llq_gateway_questions");
  }

  private <T extends AutoCloseable> T own(T part) {
    started.push(part);
    return part;
  }
}

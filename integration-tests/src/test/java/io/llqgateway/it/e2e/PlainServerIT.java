package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Knot;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.NameServer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Type;

/** Live answers from BIND and Knot, which speak neither LLQ nor Push. */
class PlainServerIT {
  private static final Site SITE = new Site();
  private static final Map<String, NameServer> NOTIFYING = new LinkedHashMap<>();
  private static Bind bind;
  private static GatewayProcess gateway;

  @BeforeAll
  static void start() {
    gateway = SITE.gateway();
    bind = new Bind();
    NOTIFYING.put("bind.test", bind);
    NOTIFYING.put("bind-key.test", new Bind().transfers(NameServer.Transfers.KEY));
    NOTIFYING.put("knot.test", new Knot());
    NOTIFYING.put("knot-key.test", new Knot().transfers(NameServer.Transfers.KEY));
    List<String> flags = new ArrayList<>(List.of("--poll-interval", "1h"));
    NOTIFYING.forEach(
        (zone, server) -> {
          SITE.own(server).zone(zone, ServiceType.in(zone, "ipp").line("one"));
          server.alsoNotify(gateway.port());
          String key = zone.contains("key") ? "?key=" + server.keyFile() : "";
          flags.addAll(List.of("--upstream", zone + "=dns://" + server.hostPort() + key));
        });
    gateway.flags(flags.toArray(String[]::new)).start();
    NOTIFYING.values().forEach(NameServer::start);
  }

  @AfterAll
  static void stop() {
    SITE.close();
  }

  @ParameterizedTest
  @ValueSource(strings = {"bind.test", "bind-key.test", "knot.test", "knot-key.test"})
  void anUpdateReachesClientsByNotifyAndIxfr(String zone) {
    NameServer server = NOTIFYING.get(zone);
    ServiceType ipp = ServiceType.in(zone, "ipp");
    Subscribers audience = SITE.audience(gateway, ipp).awaitInstances("one");

    server.update(zone, "add " + ipp.line("two"));
    audience.awaitInstances("one", "two");
    server.update(zone, "delete " + ipp.line("one"));
    audience.awaitInstances("two").assertChanges("+one", "+two", "-one");

    assertThat(server.log()).containsPattern("IXFR started|IXFR, outgoing.* started");
    assertThat(gateway.log()).doesNotContain("No IXFR");
  }

  @Test
  void onlyTheChangedQuestionIsAskedAgain() {
    String[] lines =
        IntStream.range(0, 100)
            .mapToObj(i -> "add host-" + i + ".bind.test 3600 TXT quiet")
            .toArray(String[]::new);
    bind.update("bind.test", lines);
    ServiceType busy = ServiceType.in("bind.test", "busy");
    Subscribers audience = SITE.audience(gateway, busy);
    LlqSwarm others = SITE.swarm(gateway);
    IntStream.range(0, 100).forEach(i -> others.add("host-" + i + ".bind.test", Type.TXT));
    others.awaitViews("quiet");
    bind.update("bind.test", "add " + busy.line("one"));
    audience.awaitInstances("one");
    int before = bind.queries().size();

    bind.update("bind.test", "add " + busy.line("two"));
    audience.awaitInstances("one", "two");

    assertThat(bind.queries().stream().skip(before))
        .contains(busy.name() + " PTR")
        .noneMatch(query -> query.startsWith("host-"));
  }

  @Test
  void pollingNeedsNoRightsAndAStoppedServerRemovesNothing() {
    ServiceType ipp = ServiceType.of("ipp");
    NameServer plain = SITE.own(new Bind()).transfers(NameServer.Transfers.NOBODY);
    plain.zone(Site.ZONE, ipp.line("one", 1)).start();
    GatewayProcess polling =
        SITE.serve(
            "--upstream", Site.ZONE + "=dns://" + plain.hostPort(),
            "--poll-interval", "500ms",
            "--check-interval", "1s");
    Subscribers audience = SITE.audience(polling, ipp).awaitInstances("one");
    plain.update(Site.ZONE, "add " + ipp.line("two"));
    audience.awaitInstances("one", "two");

    plain.stop();
    Await.until("the upstream to be down", () -> polling.metric("llq_gateway_upstream_up") == 0);
    Await.until("a stale question", () -> polling.metric("llq_gateway_stale_questions") == 1);
    assertThat(polling.dig(ipp.name(), "PTR")).contains("ANSWER: 2", "EDE: 3");
    SITE.audience(polling, ipp).awaitInstances("one", "two");

    plain.start();
    plain.update(Site.ZONE, "add " + ipp.line("three"));
    audience.awaitInstances("one", "two", "three").assertChanges("+one", "+two", "+three");
  }
}

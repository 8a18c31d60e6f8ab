package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqClient;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.SocketStream;
import io.llqgateway.it.peers.TlsPushClient;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.DClass;
import org.xbill.DNS.GenericEDNSOption;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.OPTRecord;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.TcpKeepaliveOption;
import org.xbill.DNS.Type;

/** Stopping, being killed, and starting again from {@code --state-dir}. */
class RestartIT {
  private static final ServiceType IPP = ServiceType.of("ipp");
  private static final int KEEPALIVE = 11;

  @AutoClose private final Site site = new Site();
  private final LlqOrigin origin = site.origin();
  private final String state = site.files().resolve("state").toString();

  @Test
  void clientsThatLostAnEventOrAnAckAreRightAfterAKillAndAChange() {
    origin.add(IPP.ptr("stays"), IPP.ptr("goes-before"), IPP.ptr("goes-meanwhile"));
    GatewayProcess gateway =
        site.serve("--upstream", origin.url(), "--state-dir", state, "--threads", "2");
    LlqSwarm swarm = site.swarm(gateway).add(200, IPP.name(), Type.PTR);
    swarm.awaitViews(IPP.targets("stays", "goes-before", "goes-meanwhile"));
    // Only an LLQ that is more than a second old is promised to survive.
    LockSupport.parkNanos(Duration.ofSeconds(2).toNanos());

    List<LlqClient> clients = swarm.clients();
    clients.subList(0, 40).forEach(client -> client.loseEvents(100));
    clients.subList(40, 80).forEach(client -> client.loseAcks(100));
    origin.removeUnnoticed(IPP.ptr("goes-before"));
    origin.add(IPP.ptr("fleeting"), IPP.ptr("comes-before"));
    Set<String> told = Set.of(IPP.targets("stays", "goes-meanwhile", "fleeting", "comes-before"));
    Await.until(
        "the event",
        () ->
            clients.subList(40, 200).stream().allMatch(client -> client.holds(told))
                && clients.subList(0, 80).stream().allMatch(client -> client.stillToLose() < 100));
    gateway.kill();

    clients.forEach(client -> client.loseEvents(0));
    clients.forEach(client -> client.loseAcks(0));
    origin.remove(IPP.ptr("fleeting"), IPP.ptr("goes-meanwhile"));
    origin.add(IPP.ptr("comes-meanwhile"));
    // The same must hold with another number of threads.
    gateway.flags("--upstream", origin.url(), "--state-dir", state, "--threads", "3").start();

    swarm.awaitViews(IPP.targets("stays", "comes-before", "comes-meanwhile"));
    assertThat(clients).flatMap(LlqClient::changes).doesNotContain("-" + IPP.target("stays"));
    assertIdsAreKnown(swarm);
  }

  @Test
  void sigtermSendsClientsAwayInOrderAndLlqsGoOnAfterTheNextStart() throws IOException {
    LlqOrigin silent = site.origin();
    silent.stop();
    origin.add(IPP.ptr("one"));
    GatewayProcess gateway =
        site.serve(
            "--upstream",
            origin.url(),
            "--upstream",
            "silent.test=" + silent.url(),
            "--state-dir",
            state,
            "--drain-timeout",
            "1m");
    List<TlsPushClient> sessions = Stream.generate(() -> site.session(gateway)).limit(10).toList();
    sessions.forEach(session -> session.subscribe(IPP.name(), Type.PTR));
    LlqSwarm swarm = site.swarm(gateway).add(20, IPP.name(), Type.PTR);
    swarm.awaitViews(IPP.targets("one"));
    try (SocketStream tcp = new SocketStream(gateway.address(), null)) {
      tcp.send(keepaliveQuery("unanswered.silent.test"));
      tcp.send(keepaliveQuery(IPP.name()));
      assertThat(keepaliveIn(tcp.read())).isEqualTo(300);

      gateway.signal("TERM");
      Await.until("a Retry Delay", () -> retryDelays(sessions).findAny().isPresent());
      assertThat(gateway.status("/readyz")).isEqualTo(503);
      assertThat(gateway.status("/healthz")).isEqualTo(200);
      Await.until("every Retry Delay", () -> retryDelays(sessions).count() == sessions.size());
      assertThat(retryDelays(sessions).distinct()).hasSizeGreaterThan(5);
      assertThat(keepaliveIn(tcp.read())).isZero();
    }
    sessions.forEach(TlsPushClient::close);
    assertThat(gateway.awaitExit()).isZero();
    Await.until("the upstream LLQ to be cancelled", () -> origin.llqs() == 0);

    origin.add(IPP.ptr("two"));
    gateway.start();
    swarm.awaitViews(IPP.targets("one", "two"));
    assertThat(swarm.clients())
        .extracting(LlqClient::changes)
        .containsOnly(IPP.changes("+one", "+two"));
    assertIdsAreKnown(swarm);
  }

  @Test
  void aClientThatStaysConnectedDoesNotHoldUpTheExitAndTheStateHasOneOwner() {
    GatewayProcess gateway =
        site.serve("--upstream", origin.url(), "--state-dir", state, "--drain-timeout", "500ms");
    site.audience(gateway, IPP);

    GatewayProcess second =
        site.gateway().flags("--upstream", origin.url(), "--state-dir", state).launch();
    assertThat(second.awaitExit()).isOne();
    assertThat(second.log().lines()).singleElement().asString().contains(state, "locked");

    gateway.signal("TERM");
    Await.until("the exit", Duration.ofSeconds(10), () -> !gateway.isAlive());
    assertThat(gateway.awaitExit()).isZero();
    assertThat(gateway.log()).doesNotContain("ERROR").endsWith("stopped\n");
  }

  private static void assertIdsAreKnown(LlqSwarm swarm) {
    swarm.clients().forEach(LlqClient::refresh);
    Await.until(
        "every refresh",
        () -> swarm.clients().stream().allMatch(c -> c.refreshes() > 0 || c.error() != 0));
    assertThat(swarm.clients()).extracting(LlqClient::error).containsOnly(0);
  }

  private static Stream<Duration> retryDelays(List<TlsPushClient> sessions) {
    return sessions.stream()
        .map(session -> session.get(PushClientModel::retryDelay))
        .filter(Objects::nonNull);
  }

  private static byte[] keepaliveQuery(String name) throws IOException {
    Message query =
        Message.newQuery(Record.newRecord(Name.fromString(name + "."), Type.PTR, DClass.IN));
    query.addRecord(
        new OPTRecord(1232, 0, 0, 0, new GenericEDNSOption(KEEPALIVE, new byte[0])),
        Section.ADDITIONAL);
    return query.toWire();
  }

  private static int keepaliveIn(byte[] reply) throws IOException {
    assertThat(reply).as("a reply before the connection closed").isNotNull();
    TcpKeepaliveOption option =
        (TcpKeepaliveOption) new Message(reply).getOPT().getOptions(KEEPALIVE).get(0);
    return option.getTimeout().orElseThrow();
  }
}

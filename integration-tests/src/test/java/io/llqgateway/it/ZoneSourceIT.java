package io.llqgateway.it;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.io.netty.NettyNetwork;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.poll.PollingSource;
import io.llqgateway.internal.source.zone.ZoneSource;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Daemon;
import io.llqgateway.it.peers.Knot;
import io.llqgateway.it.peers.NameServer;
import io.llqgateway.it.peers.NameServer.Transfers;
import io.llqgateway.it.peers.Ports;
import io.llqgateway.it.peers.Unbound;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Type;

/** The polling sources over real sockets, in front of real servers. */
class ZoneSourceIT {
  private static final Duration NEVER = Duration.ofHours(1);
  private static final Duration OFTEN = Duration.ofMillis(200);
  private static final String ZONE = "z.test";

  private final NettyTransport transport = NettyTransport.auto();
  private final NettyLoop loop = transport.newLoop("zone");
  private final Network network = new NettyNetwork(transport, loop);
  private final AtomicInteger queries = new AtomicInteger();

  @AfterEach
  void stop() {
    transport.close();
  }

  private static NameServer server(String product) {
    NameServer server = product.equals("bind") ? new Bind() : new Knot();
    return server.zone(ZONE, "a TXT one", "child NS ns.child", "ns.child A 127.0.0.1");
  }

  private SourceConfig config(Daemon server, Duration interval, TsigKey key) {
    SourceObserver observer =
        new SourceObserver() {
          @Override
          public void count(Activity activity) {
            queries.addAndGet(activity == Activity.QUERY ? 1 : 0);
          }
        };
    return new SourceConfig(
        server.address(),
        null,
        DnsServer.plain(server.address()),
        ServerPolicy.CONFIGURED,
        interval,
        observer,
        Duration.ofMinutes(5),
        key);
  }

  private Source source(NameServer server, Duration interval, TsigKey key) {
    return ZoneSource.KIND.create(
        new SourceEnvironment(network, new DnsClient(network), SourceEnvironment.Role.GATEWAY),
        config(server, interval, key));
  }

  private RecordingListener open(Source source, String name) {
    RecordingListener follower = new RecordingListener();
    loop.execute(() -> source.open(Question.of(name + "." + ZONE, Type.TXT), follower));
    return follower;
  }

  private RecordingListener follow(Source source, String name) {
    RecordingListener follower = open(source, name);
    Await.until("the first answer for " + name, follower::isLive);
    return follower;
  }

  private static void awaitData(RecordingListener follower, String... data) {
    Await.until(
        Arrays.toString(data),
        () ->
            follower.isLive()
                && follower.records().stream()
                    .map(record -> record.rdataText().replace("\"", ""))
                    .sorted()
                    .toList()
                    .equals(List.of(data)));
  }

  @Test
  void onlyItsOwnKeyVerifiesBindsNotify() throws IOException {
    try (DatagramSocket socket = new DatagramSocket(Ports.loopback(0));
        NameServer bind = server("bind");
        NameServer other = new Bind()) {
      bind.transfers(Transfers.KEY).alsoNotify(socket.getLocalPort()).start();
      DatagramPacket packet = new DatagramPacket(new byte[1500], 1500);
      socket.setSoTimeout(30_000);
      socket.receive(packet);
      byte[] notify = Arrays.copyOf(packet.getData(), packet.getLength());
      assertThat(TsigKey.read(bind.keyFile()).verifies(notify, loop)).isTrue();
      assertThat(TsigKey.read(other.keyFile()).verifies(notify, loop)).isFalse();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"bind", "knot"})
  void aSignedTransferOfManyMessagesAsksOnlyWhatChanged(String product) {
    try (NameServer server = server(product)) {
      server.transfers(Transfers.KEY).start();
      Source source = source(server, NEVER, TsigKey.read(server.keyFile()));
      List<RecordingListener> others =
          IntStream.range(0, 200).mapToObj(i -> open(source, "q" + i)).toList();
      RecordingListener follower = follow(source, "a");
      Await.until("every first answer", () -> others.stream().allMatch(RecordingListener::isLive));
      for (int batch = 0; batch < 3; batch++) {
        String tail = batch + ".z.test 60 TXT " + "x".repeat(250);
        server.update(
            ZONE,
            IntStream.range(0, 150).mapToObj(i -> "add b" + i + "-" + tail).toArray(String[]::new));
      }
      server.update(ZONE, "add a.z.test 3600 TXT two");
      queries.set(0);
      loop.execute(() -> source.checkNow(DnsName.parse(ZONE)));
      awaitData(follower, "one", "two");
      assertThat(queries).as("the serial, the question and a wildcard").hasValue(3);
    }
  }

  @ParameterizedTest
  @CsvSource({"bind, LOOPBACK", "bind, NOBODY", "knot, LOOPBACK", "knot, NOBODY"})
  void pollingFollowsWildcardsAliasesChildZonesAndARestart(String product, Transfers transfers) {
    try (NameServer server = server(product)) {
      server.zone("child.z.test", "alias CNAME a.z.test.").transfers(transfers).start();
      Source source = source(server, OFTEN, null);
      RecordingListener plain = follow(source, "a");
      RecordingListener covered = follow(source, "x.y");
      RecordingListener alias = follow(source, "alias.child");

      server.update(ZONE, "add *.z.test 3600 TXT wild");
      awaitData(covered, "wild");
      server.update(ZONE, "add far.off.y.z.test 3600 TXT sibling");
      awaitData(covered);
      server.update(ZONE, "delete far.off.y.z.test");
      awaitData(covered, "wild");
      server.update(ZONE, "add y.z.test 3600 DNAME other.invalid.");
      awaitData(covered, "x.other.invalid.");
      server.update(
          "child.z.test", "delete alias.child.z.test", "add alias.child.z.test 3600 TXT own");
      awaitData(alias, "own");

      server.stop();
      Await.until("the loss", () -> plain.outage() == SourceOutage.Kind.UNREACHABLE);
      server.start();
      server.update(ZONE, "add a.z.test 3600 TXT two");
      awaitData(plain, "one", "two");
      assertThat(plain.everRemoved()).isEmpty();
    }
  }

  @Test
  void pollingThroughUnboundSeesAChangeOnceTheTtlHasRunOut() {
    try (Bind bind = new Bind();
        Unbound unbound = new Unbound()) {
      bind.zone(ZONE, "a 1 TXT one").start();
      unbound.stub(ZONE, bind.port()).start();
      Source source =
          new PollingSource(network, new DnsClient(network), config(unbound, OFTEN, null));
      RecordingListener follower = follow(source, "a");
      awaitData(follower, "one");
      bind.update(ZONE, "delete a.z.test");
      awaitData(follower);
      assertThat(bind.queries()).contains("a.z.test TXT");
      assertThat(unbound.dig("elsewhere.example", "A")).contains("status: REFUSED");
    }
  }
}

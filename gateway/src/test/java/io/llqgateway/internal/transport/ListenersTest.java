package io.llqgateway.internal.transport;

import static io.llqgateway.internal.io.netty.SocketRecorder.on;
import static io.llqgateway.internal.transport.EchoFrontend.assertEchoes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.transport.socket.KernelLimits;
import io.llqgateway.internal.transport.socket.ListenException;
import io.llqgateway.internal.transport.socket.LocalAddress;
import io.llqgateway.internal.transport.socket.ServingLoop;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.net.StandardSocketOptions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

@ParameterizedClass
@EnumSource(NettyTransport.Kind.class)
@Timeout(value = 15, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ListenersTest {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

  @Parameter NettyTransport.Kind kind;
  private final EchoFrontend echo = new EchoFrontend();
  private volatile List<String> machine = List.of("127.0.0.1", "127.0.0.2", "::1");
  private NettyTransport transport;
  private List<ServingLoop> loops;
  private Listeners listeners;

  @BeforeEach
  void makeLoops() throws ListenException {
    transport = Listeners.transport(echo.settings.with(Options.TRANSPORT, kind.name()));
    loops = echo.loops(transport);
  }

  @AfterEach
  void stop() {
    if (listeners != null) {
      listeners.close();
    }
    transport.close();
  }

  @Test
  void udpAndTcpShareAFreePortInBothFamiliesAndClientsAreSpread() throws Exception {
    start("127.0.0.1:0", "[::1]:0");
    assertThat(listeners.addresses()).hasSize(2);
    for (InetSocketAddress address : listeners.addresses()) {
      for (int i = 0; i < 40; i++) {
        assertAnswers(address, 12 + i);
      }
      try (Socket socket = connect(address)) {
        assertEchoes(socket);
        assertThat(echo.guests.get(echo.guests.size() - 1))
            .returns(IpEndpoint.of(address), EchoFrontend.Guest::local)
            .returns(socket.getLocalPort(), guest -> guest.client().port());
      }
      assertThat(echo.paths).contains(listeners.replyPath(0, IpEndpoint.of(address)));
    }
    assertThat(echo.paths).hasSize(kind == NettyTransport.Kind.NIO ? 2 : 4);
    assertThat(echo.guests)
        .extracting(EchoFrontend.Guest::thread)
        .containsExactly("serve-0", "serve-1");
  }

  @Test
  void aBurstWaitsForTheStartAndOnlyWhatIsOver9000BytesIsDropped() throws Exception {
    listeners = bind("127.0.0.1:0");
    try (DatagramSocket client = udpClient(listeners.addresses().get(0))) {
      List<Integer> sizes = new ArrayList<>(List.of(9000, 9001, 20_000, 2049));
      IntStream.range(1, 80).forEach(sizes::add);
      for (int size : sizes) {
        client.send(new DatagramPacket(noise(size), size));
      }
      loops.forEach(serving -> on(serving.loop(), () -> true));
      assertThat(echo.paths).isEmpty();
      listeners.startPlain();
      listeners.startTls();
      sizes.removeIf(size -> size > 9000);
      for (int size : sizes) {
        assertThat(receive(client)).isEqualTo(noise(size));
      }
    }
    assertThat(echo.drops(RejectionReason.MALFORMED)).isEqualTo(2);
  }

  @Test
  void everyLoopCanSendAndADatagramThatCannotLeaveDoesNotTakeOthersWithIt() throws Exception {
    InetSocketAddress address = start("127.0.0.1:0");
    try (DatagramSocket client = udpClient(address)) {
      IpEndpoint to = IpEndpoint.of(LOOPBACK, client.getLocalPort());
      for (int i = 0; i < loops.size(); i++) {
        ReplyPath path = listeners.replyPath(i, IpEndpoint.of(address));
        loops
            .get(i)
            .loop()
            .execute(
                () -> {
                  path.send(to, noise(1));
                  path.send(to, noise(65_535));
                  path.send(to, noise(2));
                });
        assertThat(receive(client)).isEqualTo(noise(1));
        assertThat(receive(client)).isEqualTo(noise(2));
      }
    }
    assertThat(listeners.replyPath(0, IpEndpoint.ofIpv4(0x7f000009, address.getPort()))).isNull();
  }

  @Test
  void whatDoesNotFitTheSendQueueIsDroppedAndAFullQueueReportsThatItHasDrained() throws Exception {
    InetSocketAddress address = start("127.0.0.1:0");
    ReplyPath path = listeners.replyPath(0, IpEndpoint.of(address));
    try (DatagramSocket client = udpClient(address)) {
      IpEndpoint to = IpEndpoint.of(LOOPBACK, client.getLocalPort());
      boolean writable =
          on(
              loops.get(0).loop(),
              () -> {
                IntStream.range(0, 50).forEach(i -> path.send(to, new byte[100_000]));
                return path.isWritable();
              });
      if (kind == NettyTransport.Kind.EPOLL) {
        // Its queue is smaller than these datagrams, and the kernel never holds back on loopback.
        assertThat(writable).isTrue();
        assertThat(echo.drops(RejectionReason.SOCKET_FULL)).isEqualTo(50);
      } else {
        assertThat(writable).isFalse();
        assertThat(echo.drops(RejectionReason.SOCKET_FULL)).isBetween(1.0, 10.0);
        assertThat(echo.heard.next()).isEqualTo("writable");
      }
    }
  }

  @Test
  void aWildcardAnswersFromTheAddressAskedAndFollowsChanges() throws Exception {
    int port = start("[::]:0").getPort();
    for (String host : machine) {
      assertAnswers(new InetSocketAddress(IpLiterals.parse(host), port), 12);
      try (Socket socket = connect(new InetSocketAddress(IpLiterals.parse(host), port))) {
        assertEchoes(socket);
      }
    }
    InetSocketAddress second = new InetSocketAddress(IpLiterals.parse("127.0.0.2"), port);
    InetSocketAddress third = new InetSocketAddress(IpLiterals.parse("127.0.0.3"), port);
    ReplyPath leaving = listeners.replyPath(0, IpEndpoint.of(second));
    ReplyPath restored = listeners.replyPath(0, IpEndpoint.of(third));

    machine = List.of("127.0.0.3");
    listeners.followAddresses();
    assertThatThrownBy(() -> assertAnswers(second, 12))
        .isInstanceOf(PortUnreachableException.class);
    assertSends(restored, third);

    machine = List.of("127.0.0.2");
    listeners.followAddresses();
    assertAnswers(second, 12);
    assertSends(leaving, second);
    assertThat(listeners.replyPath(0, IpEndpoint.of(second))).isSameAs(leaving);
  }

  @Test
  void anIpv4WildcardTakesNoIpv6() throws Exception {
    InetSocketAddress ipv6 =
        new InetSocketAddress(IpLiterals.parse("::1"), start("0.0.0.0:0").getPort());
    assertThatThrownBy(() -> assertAnswers(ipv6, 12)).isInstanceOf(PortUnreachableException.class);
    assertThatThrownBy(() -> assertEchoes(connect(ipv6))).isInstanceOf(SocketException.class);
  }

  @Test
  void wildcardsAndSingleAddressesMayShareAPort() throws Exception {
    int port = start("[::]:0").getPort();
    listeners.close();
    start("127.0.0.53:" + port, "0.0.0.0:" + port, "127.0.0.1:" + port, "[::]:" + port);
    for (String host : List.of("127.0.0.53", "127.0.0.1", "127.0.0.2", "::1")) {
      assertAnswers(new InetSocketAddress(IpLiterals.parse(host), port), 12);
    }
  }

  @Test
  void aPortThatIsTakenIsNamedEvenIfItsOwnerWouldShareIt() throws Exception {
    int first = start("127.0.0.1:0").getPort();
    assertThatThrownBy(() -> bind("127.0.0.1:" + first))
        .hasMessage("cannot listen on 127.0.0.1:" + first + " (TCP): address already in use");
    listeners.stopAccepting();
    assertThatThrownBy(() -> bind("127.0.0.1:" + first))
        .hasMessage("cannot listen on 127.0.0.1:" + first + " (UDP): address already in use");
    listeners.close();
    try (DatagramSocket other = new DatagramSocket(null)) {
      other.setOption(StandardSocketOptions.SO_REUSEPORT, true);
      other.bind(new InetSocketAddress(LOOPBACK, first));
      assertThatThrownBy(() -> bind("0.0.0.0:" + first)).isInstanceOf(ListenException.class);
    }
    try (ServerSocket released = new ServerSocket(first, 1, LOOPBACK)) {
      assertThat(released.isBound()).isTrue();
    }
  }

  @Test
  void aLinkLocalAddressWithoutItsInterfaceIsAMistake() {
    assertThatThrownBy(() -> bind("[fe80::1]:5352")).hasMessageContaining("needs its interface");
  }

  @Test
  void connectionsPastTheAccessListOrALimitAreResetAndCounted() throws Exception {
    InetSocketAddress address = start("127.0.0.1:0");
    try (Socket first = connect(address)) {
      assertEchoes(first);
      assertRefused(address, RejectionReason.NOT_ALLOWED, Options.ALLOW, "10.0.0.0/8");
      assertRefused(address, RejectionReason.MAX_CONNECTIONS, Options.MAX_CONNECTIONS, "1");
      echo.set(Options.LIMIT_EXEMPT, "none");
      assertRefused(
          address,
          RejectionReason.MAX_CONNECTIONS_PER_CLIENT,
          Options.MAX_CONNECTIONS_PER_CLIENT,
          "1");
    }
    assertThat(echo.heard.next()).isEqualTo("closed: closed by the peer");
    loops.forEach(serving -> on(serving.loop(), () -> true));
    echo.set(Options.MAX_CONNECTIONS, "1");
    echo.set(Options.MAX_CONNECTIONS_PER_CLIENT, "1");
    try (Socket next = connect(address)) {
      assertEchoes(next);
      assertThat(echo.meters.get("llq.gateway.connections").tag("transport", "tcp").gauge().value())
          .isEqualTo(1);
    }
  }

  @Test
  void aQueryThatIsFollowedByAFinIsStillAnswered() throws Exception {
    listeners = bind("127.0.0.1:0");
    try (Socket socket = connect(listeners.addresses().get(0))) {
      socket.getOutputStream().write(new byte[] {0, 1, 7});
      socket.shutdownOutput();
      listeners.startPlain();
      listeners.startTls();
      assertThat(socket.getInputStream().readAllBytes()).containsExactly(0, 1, 7);
    }
  }

  @Test
  void stoppingToAcceptKeepsWhatIsOpenAndClosingEndsIt() throws Exception {
    InetSocketAddress address = start("127.0.0.1:0");
    try (Socket open = connect(address)) {
      assertEchoes(open);
      listeners.stopAccepting();
      // Refused, or reset if it came before the kernel had given up the port.
      assertThatThrownBy(() -> assertEchoes(connect(address))).isInstanceOf(SocketException.class);
      assertEchoes(open);
      assertAnswers(address, 12);
      listeners.close();
      assertThat(open.getInputStream().read()).isEqualTo(-1);
    }
  }

  @Test
  void smallKernelLimitsAreWarnedOf() {
    assertThat(KernelLimits.checkBuffers(212_992).orElseThrow()).contains("net.core.rmem_max");
    assertThat(KernelLimits.checkBuffers(4 << 20)).isEmpty();
    assertThat(KernelLimits.checkDescriptors(1024, 16_000).orElseThrow()).contains("16256");
    assertThat(KernelLimits.checkDescriptors(16_256, 16_000)).isEmpty();
  }

  private void assertRefused(
      InetSocketAddress address, RejectionReason reason, Option<?> option, String value) {
    Settings before = echo.settings;
    echo.set(option, value);
    assertThatThrownBy(
            () -> {
              try (Socket socket = connect(address)) {
                socket.getInputStream().read();
              }
            })
        .isInstanceOf(SocketException.class);
    assertThat(echo.drops(reason)).isEqualTo(1);
    echo.settings = before;
  }

  private void assertSends(ReplyPath path, InetSocketAddress from) throws IOException {
    try (DatagramSocket client = udpClient(from)) {
      IpEndpoint to = IpEndpoint.of(client.getLocalAddress(), client.getLocalPort());
      loops.get(0).loop().execute(() -> path.send(to, noise(5)));
      assertThat(receive(client)).isEqualTo(noise(5));
    }
  }

  private InetSocketAddress start(String... listen) throws ListenException {
    listeners = bind(listen);
    listeners.startPlain();
    listeners.startTls();
    return listeners.addresses().get(0);
  }

  private Listeners bind(String... listen) throws ListenException {
    echo.set(Options.LISTEN, listen);
    return Listeners.bind(
        transport,
        loops,
        echo.context(loops.get(0).loop()),
        () -> machine.stream().map(host -> LocalAddress.on("lo", IpLiterals.parse(host))).toList());
  }

  private static Socket connect(InetSocketAddress address) throws IOException {
    return new Socket(address.getAddress(), address.getPort());
  }

  /** Being connected, it hears only what comes from the address that it asks. */
  private static DatagramSocket udpClient(InetSocketAddress server) throws IOException {
    DatagramSocket client = new DatagramSocket();
    client.setSoTimeout(10_000);
    client.connect(server);
    return client;
  }

  private static void assertAnswers(InetSocketAddress server, int size) throws IOException {
    try (DatagramSocket client = udpClient(server)) {
      client.send(new DatagramPacket(noise(size), size));
      assertThat(receive(client)).isEqualTo(noise(size));
    }
  }

  private static byte[] receive(DatagramSocket client) throws IOException {
    DatagramPacket packet = new DatagramPacket(new byte[10_000], 10_000);
    client.receive(packet);
    return Arrays.copyOf(packet.getData(), packet.getLength());
  }

  private static byte[] noise(int size) {
    byte[] bytes = new byte[size];
    new Random(size).nextBytes(bytes);
    return bytes;
  }
}

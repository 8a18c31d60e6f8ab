package io.llqgateway.internal.transport;

import static io.llqgateway.internal.transport.EchoFrontend.assertEchoes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.netty.FramedStream;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.io.netty.Openssl;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.transport.socket.LocalAddress;
import io.llqgateway.internal.transport.socket.ServingLoop;
import io.llqgateway.internal.transport.tcp.ConnectionDistributor;
import io.llqgateway.internal.transport.tcp.TcpAcceptor;
import io.llqgateway.internal.transport.tls.KeyAndChain;
import io.llqgateway.internal.transport.tls.ServerTls;
import io.netty.handler.ssl.JdkSslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import javax.net.ssl.SSLSocket;
import org.bouncycastle.openssl.jcajce.JcaPEMWriter;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

@ParameterizedClass
@EnumSource(names = {"OPENSSL", "JDK"})
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ServerTlsTest {
  @Parameter SslProvider provider;
  @TempDir Path directory;
  private final EchoFrontend echo = new EchoFrontend();
  private final NettyTransport transport = NettyTransport.auto();
  private Openssl openssl;
  private ServerTls tls;
  private int port;

  @BeforeEach
  void prepare() {
    openssl = new Openssl(directory);
  }

  @AfterEach
  void stop() {
    transport.close();
  }

  @Test
  void opensslTrustsTheSelfSignedCertificateForEveryNameOfTheGateway() throws Exception {
    echo.set(Options.ADVERTISE, "Push.Example.com.");
    echo.set(Options.TLS_LISTEN, "0.0.0.0:853", "127.0.0.8:853");
    start();
    try (JcaPEMWriter pem =
        new JcaPEMWriter(Files.newBufferedWriter(directory.resolve("own.pem")))) {
      pem.writeObject(tls.keyAndChain().certificate());
    }
    for (String check :
        List.of(
            "hostname localhost",
            "hostname push.example.com",
            "ip ::1",
            "ip 127.0.0.8",
            "ip 127.0.0.9")) {
      assertThat(handshake("-CAfile own.pem -verify_" + check)).contains("Verification: OK");
    }
    assertThat(openssl.run("x509 -in own.pem -noout -fingerprint -sha256"))
        .contains("=" + tls.keyAndChain().fingerprint());

    KeyAndChain before = tls.keyAndChain();
    tls.reload();
    assertThat(tls.keyAndChain()).isSameAs(before);
  }

  @Test
  void bothVersionsSendTheChainAndAcceptAlpnWithoutDemandingIt() throws Exception {
    openssl.certificate("root", "");
    Path middle = openssl.certificate("middle", "-CA root.pem -CAkey root.key");
    Path leaf = openssl.certificate("leaf", "-newkey rsa:2048 -CA middle.pem -CAkey middle.key");
    Files.writeString(leaf, Files.readString(leaf) + Files.readString(middle));
    use(directory, "leaf");
    start();
    for (String version : List.of("2", "3")) {
      String options = "-CAfile root.pem -tls1_" + version;
      assertThat(handshake(options)).contains("New, TLSv1." + version, "No ALPN negotiated");
      assertThat(handshake(options + " -alpn h2,dot")).contains("ALPN protocol: dot");
      assertThat(handshake(options + " -alpn h2")).contains("No ALPN negotiated");
    }
    handshake("-CAfile root.pem -tls1_2 -sess_out session");
    assertThat(handshake("-CAfile root.pem -tls1_2 -sess_in session")).contains("Reused");
    assertThatThrownBy(() -> handshake("-CAfile root.pem -tls1_1 -cipher ALL@SECLEVEL=0"))
        .hasMessageContaining("alert protocol version");
  }

  @Test
  void clientCertificatesAreDemandedOnceAnAuthorityIsSet() throws Exception {
    openssl.certificate("server", "");
    echo.set(Options.TLS_CLIENT_CA, openssl.certificate("ca", "").toString());
    openssl.certificate("member", "-CA ca.pem -CAkey ca.key");
    openssl.certificate("stranger", "");
    use(directory, "server");
    start();
    for (String version : List.of("-tls1_2", "-tls1_3")) {
      String options = "-CAfile server.pem -ign_eof " + version;
      assertThatThrownBy(() -> handshake(options)).hasMessageContaining("alert");
      assertThatThrownBy(() -> handshake(options + " -cert stranger.pem -key stranger.key"))
          .hasMessageContaining("alert");
    }
    assertThat(echo.guests).isEmpty();
    handshake("-CAfile server.pem -tls1_2 -cert member.pem -key member.key");
    assertThat(echo.heard.next()).startsWith("closed");
    assertThat(echo.guests).extracting(EchoFrontend.Guest::tls).containsExactly(true);
    assertThat(echo.drops(RejectionReason.HANDSHAKE_FAILED)).isEqualTo(4);
  }

  @Test
  void aSwappedLinkIsFollowedABadFileIsNotAndSessionsGoOn() throws Exception {
    Path first =
        new Openssl(Files.createDirectory(directory.resolve("1"))).certificate("tls", "-days 1");
    Path second =
        new Openssl(Files.createDirectory(directory.resolve("2"))).certificate("tls", "-days 3");
    Path live = Files.createSymbolicLink(directory.resolve("live"), first.getParent());
    use(live, "tls");
    start();
    double expiry = gauge("certificate.expiry.timestamp");
    try (Socket old = secure(plain(), first)) {
      assertEchoes(old);
      Files.move(
          Files.createSymbolicLink(directory.resolve("next"), second.getParent()),
          live,
          StandardCopyOption.ATOMIC_MOVE);
      tls.reload();
      assertThat(gauge("certificate.expiry.timestamp") - expiry).isBetween(172_800.0, 172_860.0);
      assertThat(gauge("reload.failing")).isZero();

      Files.writeString(live.resolve("tls.key"), "half written");
      tls.reload();
      assertThat(gauge("reload.failing")).isEqualTo(1);
      try (Socket fresh = secure(plain(), second)) {
        assertEchoes(fresh);
      }
      assertEchoes(old);
    }
  }

  @Test
  void aProxyHeaderComesBeforeTlsAndAnAbortSendsNoCloseNotify() throws Exception {
    echo.set(Options.PROXY_PROTOCOL_FROM, "127.0.0.1");
    Path trusted = openssl.certificate("server", "");
    use(directory, "server");
    List<ServingLoop> loops = start();
    Socket plain = plain();
    plain.getOutputStream().write(HexFormat.of().parseHex(ConnectionSetupTest.FROM_10_1_2_3));
    try (Socket socket = secure(plain, trusted)) {
      assertEchoes(socket);
      assertThat(echo.guests.get(0).client()).hasToString("10.1.2.3:1234");
      loops.get(0).loop().execute(echo.guests.get(0).stream()::abort);
      assertThatThrownBy(() -> plain.getInputStream().read()).isInstanceOf(SocketException.class);
    }
  }

  @Test
  void messagesOfSeparateTurnsStayWholeAndInOrderWhenTheSocketFills() throws Exception {
    Path trusted = openssl.certificate("server", "");
    use(directory, "server");
    Loop loop = start().get(0).loop();
    Socket plain = new Socket();
    plain.setReceiveBufferSize(4096);
    plain.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
    try (Socket socket = secure(plain, trusted)) {
      assertEchoes(socket);
      MessageStream stream = echo.guests.get(0).stream();
      DataInputStream input = new DataInputStream(socket.getInputStream());
      Random random = new Random(1);
      for (int round = 0; round < 3; round++) {
        List<byte[]> sent = new ArrayList<>();
        for (boolean writable = true; writable; ) {
          // Most turns have one message, which may be too large to go round the pipeline.
          List<byte[]> turn =
              Stream.generate(() -> randomBytes(random))
                  .limit(random.nextInt(20) == 0 ? 2 : 1)
                  .toList();
          sent.addAll(turn);
          CompletableFuture.runAsync(() -> turn.forEach(stream::send), loop::execute).join();
          writable = CompletableFuture.supplyAsync(stream::isWritable, loop::execute).join();
        }
        for (byte[] message : sent) {
          assertThat(input.readNBytes(input.readUnsignedShort())).isEqualTo(message);
        }
      }

      loop.execute(
          () -> {
            stream.send(new byte[] {7});
            stream.close();
          });
      assertThat(input.readAllBytes()).containsExactly(0, 1, 7);
    }
  }

  private static byte[] randomBytes(Random random) {
    byte[] bytes = new byte[1 + random.nextInt(FramedStream.MAX_LONE_BYTES + 100)];
    random.nextBytes(bytes);
    return bytes;
  }

  private void use(Path folder, String name) {
    echo.set(Options.TLS_CERT, folder.resolve(name + ".pem").toString());
    echo.set(Options.TLS_KEY, folder.resolve(name + ".key").toString());
  }

  private List<ServingLoop> start() throws Exception {
    List<ServingLoop> loops = echo.loops(transport);
    GatewayContext gatewayContext = echo.context(loops.get(0).loop());
    tls =
        new ServerTls(
            gatewayContext,
            () -> List.of(LocalAddress.on("lo", IpLiterals.parse("127.0.0.9"))),
            provider);
    TcpAcceptor acceptor =
        TcpAcceptor.bind(
            transport,
            new InetSocketAddress(IpLiterals.parse("127.0.0.1"), 0),
            new ConnectionDistributor(loops, gatewayContext),
            "TLS");
    acceptor.startTls(tls);
    port = acceptor.address().getPort();
    return loops;
  }

  private String handshake(String options) throws Exception {
    return openssl.run("s_client -verify_return_error -connect 127.0.0.1:" + port + " " + options);
  }

  private Socket plain() throws IOException {
    return new Socket(InetAddress.getLoopbackAddress(), port);
  }

  private SSLSocket secure(Socket plain, Path trusted) throws IOException {
    JdkSslContext client =
        (JdkSslContext)
            SslContextBuilder.forClient()
                .sslProvider(SslProvider.JDK)
                .trustManager(trusted.toFile())
                .build();
    return (SSLSocket)
        client.context().getSocketFactory().createSocket(plain, "127.0.0.1", port, true);
  }

  private double gauge(String name) {
    return echo.meters.get("llq.gateway.tls." + name).gauge().value();
  }
}

package io.llqgateway.internal.io.netty;

import static io.llqgateway.internal.io.netty.SocketRecorder.on;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.TlsPeer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import javax.net.ssl.ExtendedSSLSession;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Our client against the JDK's server. In this module the client uses the JDK's TLS as well. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
public class TlsClientTest {
  @TempDir Path directory;
  private final NettyTransport transport = NettyTransport.auto();
  private final NettyNetwork network = new NettyNetwork(transport, transport.newLoop("test"));
  private final SocketRecorder heard = new SocketRecorder();
  private Openssl openssl;
  private ServerSocket server;
  private Path trusted;

  @BeforeEach
  public void listen() throws Exception {
    openssl = new Openssl(directory);
    trusted = openssl.certificate("server", "");
    server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
  }

  @AfterEach
  public void stop() throws IOException {
    transport.close();
    server.close();
  }

  @Test
  public void theNameIsIndicatedAndTheLengthTravelsInARecordOfItsOwn() throws Exception {
    MessageStream stream = connect("push.test.", trusted);
    try (SSLSocket peer = accept("server")) {
      peer.startHandshake();
      assertThat(heard.next()).isEqualTo("opened");
      assertThat(((ExtendedSSLSession) peer.getSession()).getRequestedServerNames())
          .containsExactly(new SNIHostName("push.test"));
      network.loop().execute(() -> stream.send(new byte[5]));
      // The JDK returns at most one record for each read.
      assertThat(peer.getInputStream().read(new byte[99])).isEqualTo(2);
      assertThat(peer.getInputStream().read(new byte[99])).isEqualTo(5);
      peer.getOutputStream().write(new byte[] {0, 1, 'a'});
      peer.shutdownOutput();
      assertThat(heard.next()).isEqualTo("a");
      assertThat(heard.next()).isEqualTo("closed: closed by the peer");
    }
  }

  @Test
  public void anAddressInTheCertificateIsAccepted() throws Exception {
    assertThat(outcome("server", "127.0.0.1", trusted)).isEqualTo("opened");
  }

  @ParameterizedTest
  @ValueSource(strings = {"other.test", "127.0.0.2", "::1"})
  public void anotherNameIsRefused(String name) throws Exception {
    assertThat(outcome("server", name, trusted))
        .startsWith("closed: " + TlsPeer.UNTRUSTED + ": it is not valid for " + name);
  }

  @Test
  public void anUnknownSignerIsRefused() throws Exception {
    String refusal = "closed: " + TlsPeer.UNTRUSTED + ": no trusted authority";
    assertThat(outcome("server", "push.test", null)).startsWith(refusal);
    assertThat(outcome("server", "push.test", openssl.certificate("other", "")))
        .startsWith(refusal);
    Path earlier = Files.move(trusted, directory.resolve("earlier.pem"));
    openssl.certificate("server", "");
    assertThat(outcome("server", "push.test", earlier)).startsWith(refusal);
  }

  @Test
  public void anExpiredCertificateIsRefused() throws Exception {
    openssl.certificate("old", "");
    openssl.run("x509 -in old.pem -CA server.pem -CAkey server.key -days -1 -clrext -out old.pem");
    assertThat(outcome("old", "old", trusted))
        .isEqualTo("closed: " + TlsPeer.UNTRUSTED + ": it has expired");
  }

  @Test
  public void aMissingFileIsNamed() throws Exception {
    Path missing = directory.resolve("missing.pem");
    connect("push.test", missing);
    assertThat(heard.next()).isEqualTo("closed: cannot read " + missing + ": no such file");
  }

  @Test
  public void aServerWithoutTlsIsNotACertificateFault() throws Exception {
    connect("push.test", trusted);
    try (Socket peer = server.accept()) {
      peer.getOutputStream().write("220 ready\r\n".getBytes(StandardCharsets.US_ASCII));
      assertThat(heard.next()).isEqualTo("closed: the peer does not speak TLS");
    }
  }

  private String outcome(String identity, String name, Path authority) throws Exception {
    connect(name, authority);
    try (SSLSocket peer = accept(identity)) {
      peer.startHandshake();
      return heard.next();
    } catch (IOException refusedByTheClient) {
      return heard.next();
    }
  }

  private MessageStream connect(String name, Path authority) {
    InetSocketAddress address = (InetSocketAddress) server.getLocalSocketAddress();
    return on(network.loop(), () -> network.connect(address, new TlsPeer(name, authority), heard));
  }

  private SSLSocket accept(String identity) throws Exception {
    openssl.run(
        "pkcs12 -export -iter 1 -passout pass:test -in %1$s.pem -inkey %1$s.key -out server.p12"
            .formatted(identity));
    char[] password = "test".toCharArray();
    KeyManagerFactory keys = KeyManagerFactory.getInstance("SunX509");
    keys.init(KeyStore.getInstance(directory.resolve("server.p12").toFile(), password), password);
    SSLContext context = SSLContext.getInstance("TLS");
    context.init(keys.getKeyManagers(), null, null);
    return (SSLSocket) context.getSocketFactory().createSocket(server.accept(), null, true);
  }
}

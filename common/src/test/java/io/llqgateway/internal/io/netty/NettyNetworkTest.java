package io.llqgateway.internal.io.netty;

import static io.llqgateway.internal.io.netty.SocketRecorder.on;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.Network;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

@ParameterizedClass
@EnumSource(NettyTransport.Kind.class)
@Timeout(value = 15, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class NettyNetworkTest {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

  @Parameter NettyTransport.Kind kind;
  private final SocketRecorder heard = new SocketRecorder();
  private NettyTransport transport;
  private NettyLoop loop;
  private Network network;

  @BeforeEach
  void start() throws IOException {
    transport = NettyTransport.of(kind);
    loop = transport.newLoops("test", 1).get(0);
    network = new NettyNetwork(transport, loop);
  }

  @AfterEach
  void stop() {
    transport.close();
  }

  @Test
  void theLoopOutlivesTasksThatThrowAndIgnoresThoseThatComeTooLate() {
    Runnable faulty =
        () -> {
          throw new IllegalStateException("on purpose");
        };
    loop.execute(faulty);
    loop.schedule(0, faulty);
    assertThat(on(loop, () -> Thread.currentThread().getName())).isEqualTo("test-0");
    transport.close();
    loop.execute(heard::opened);
    loop.schedule(0, heard::opened).cancel();
    assertThat(heard.soFar()).isEmpty();
  }

  @Test
  void randomNumbersDoNotRepeatWhenTheBufferIsRefilled() {
    assertThat(loop.random().longs(2000).distinct().count()).isEqualTo(2000);
  }

  @Test
  void inputIsReadBetweenTasksThatAreScheduledWithNoDelay() throws Exception {
    try (DatagramSocket server = new DatagramSocket(0, LOOPBACK)) {
      DatagramPacket request = greet(server);
      loop.execute(
          () -> {
            try {
              server.send(request);
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
            loop.schedule(0, heard::writable);
          });
      assertThat(List.of(heard.next(), heard.next())).containsExactly("x", "writable");
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theLargestDatagramArrivesWholeButOnlyFromThePeer(boolean brief) throws Exception {
    heard.brief(brief);
    try (DatagramSocket server = new DatagramSocket(0, LOOPBACK);
        DatagramSocket stranger = new DatagramSocket(0, LOOPBACK)) {
      DatagramPacket request = greet(server);
      stranger.send(request);
      server.send(new DatagramPacket(new byte[65_507], 65_507, request.getSocketAddress()));
      assertThat(heard.next()).hasSize(65_507);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aClosedPortIsReportedAndTheLinkWorksOnceItOpens(boolean brief) throws Exception {
    heard.brief(brief);
    InetSocketAddress address;
    try (DatagramSocket gone = new DatagramSocket(0, LOOPBACK)) {
      address = (InetSocketAddress) gone.getLocalSocketAddress();
    }
    DatagramLink link = on(loop, () -> network.openDatagram(address, heard));
    loop.execute(() -> link.send(new byte[] {1}));
    assertThat(heard.next()).isEqualTo("failed: port unreachable");
    try (DatagramSocket server = new DatagramSocket(address)) {
      loop.execute(() -> link.send(new byte[] {'y'}));
      DatagramPacket request = new DatagramPacket(new byte[9], 9);
      server.receive(request);
      server.send(request);
      assertThat(heard.next()).isEqualTo("y");

      loop.execute(
          () -> {
            link.send(new byte[] {'z'});
            link.close();
          });
      server.receive(request);
      assertThat(request.getData()[0]).isEqualTo((byte) 'z');
    }
  }

  @Test
  void aNewConnectionGetsNoEventOfTheOneWhoseDescriptorItHas() throws Exception {
    try (ServerSocket server = new ServerSocket(0, 8, LOOPBACK)) {
      InetSocketAddress address = (InetSocketAddress) server.getLocalSocketAddress();
      List<MessageStream> old = new ArrayList<>();
      CountDownLatch opened = new CountDownLatch(2);
      MessageStream.Listener replacesBoth =
          new MessageStream.Listener() {
            @Override
            public void opened() {
              opened.countDown();
            }

            @Override
            public void received(byte[] message) {
              old.forEach(MessageStream::abort);
              old.forEach(each -> network.connect(address, null, heard));
            }

            @Override
            public void closed(String reason) {}
          };
      on(loop, () -> old.add(network.connect(address, null, replacesBoth)));
      on(loop, () -> old.add(network.connect(address, null, replacesBoth)));
      try (Socket first = server.accept();
          Socket second = server.accept()) {
        opened.await();

        // Written on the loop, so that it finds both readable at once.
        loop.execute(() -> List.of(first, second).forEach(NettyNetworkTest::writeOneMessage));

        assertThat(List.of(heard.next(), heard.next())).containsOnly("opened");
      }
    }
  }

  private static void writeOneMessage(Socket socket) {
    try {
      socket.getOutputStream().write(new byte[] {0, 1, 'x'});
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Test
  void aConnectionThatIsAbortedAtOnceSaysSo() throws Exception {
    loop.execute(() -> network.connect(new InetSocketAddress(LOOPBACK, 9), null, heard).abort());

    assertThat(heard.next()).isEqualTo("closed: aborted");
  }

  @Test
  void aRefusedConnectionSaysSo() throws Exception {
    InetSocketAddress address;
    try (ServerSocket gone = new ServerSocket(0, 1, LOOPBACK)) {
      address = (InetSocketAddress) gone.getLocalSocketAddress();
    }
    on(loop, () -> network.connect(address, null, heard));
    assertThat(heard.next()).isEqualTo("closed: connection refused");
  }

  @Test
  void messagesAreFramedAndAbortingResets() throws Exception {
    try (ServerSocket server = new ServerSocket(0, 1, LOOPBACK)) {
      MessageStream stream = connect(server);
      try (Socket peer = server.accept()) {
        loop.execute(() -> stream.send(new byte[] {5, 6}));
        assertThat(peer.getInputStream().readNBytes(4)).containsExactly(0, 2, 5, 6);
        peer.getOutputStream().write(new byte[] {0, 1, 'a'});
        assertThat(heard.next()).isEqualTo("a");
        loop.execute(stream::abort);
        assertThat(heard.next()).isEqualTo("closed: aborted");
        assertThatThrownBy(() -> peer.getInputStream().read()).isInstanceOf(SocketException.class);
      }
    }
  }

  @Test
  void aFullStreamBecomesWritableWhenThePeerReadsAndClosingLosesNothing() throws Exception {
    try (ServerSocket server = new ServerSocket(0, 1, LOOPBACK)) {
      MessageStream stream = connect(server);
      try (Socket peer = server.accept()) {
        AtomicLong queued = new AtomicLong();
        int sent =
            on(
                loop,
                () -> {
                  int count = 0;
                  for (; stream.isWritable(); count++) {
                    stream.send(new byte[998]);
                  }
                  queued.set(((FramedStream) stream).heldBytes());
                  return count;
                });
        // The rest is with the kernel, which takes as much as it likes.
        assertThat(queued.get()).isBetween(8_000L, 64_000L);
        assertThat(peer.getInputStream().readNBytes(sent * 1000)).hasSize(sent * 1000);
        assertThat(heard.next()).isEqualTo("writable");
        loop.execute(
            () -> {
              stream.send(new byte[] {1});
              stream.close();
            });
        assertThat(peer.getInputStream().readAllBytes()).containsExactly(0, 1, 1);
      }
    }
  }

  @Test
  void aLiteralIsResolvedWithoutALookupButNotWithinTheCall() {
    CompletableFuture<List<InetAddress>> found = new CompletableFuture<>();
    boolean early =
        on(
            loop,
            () -> {
              network.resolve("127.0.0.1", found::complete);
              return found.isDone();
            });
    assertThat(early).isFalse();
    assertThat(found.join()).containsExactly(LOOPBACK);
  }

  private MessageStream connect(ServerSocket server) throws InterruptedException {
    InetSocketAddress address = (InetSocketAddress) server.getLocalSocketAddress();
    MessageStream stream = on(loop, () -> network.connect(address, null, heard));
    assertThat(heard.next()).isEqualTo("opened");
    return stream;
  }

  private DatagramPacket greet(DatagramSocket server) throws IOException {
    InetSocketAddress address = (InetSocketAddress) server.getLocalSocketAddress();
    loop.execute(() -> network.openDatagram(address, heard).send(new byte[] {'x'}));
    DatagramPacket request = new DatagramPacket(new byte[9], 9);
    server.receive(request);
    return request;
  }
}

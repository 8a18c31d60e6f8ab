package io.llqgateway.internal.transport;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.Garbage;
import io.llqgateway.internal.transport.socket.ServingLoop;
import io.llqgateway.internal.transport.tcp.ConnectionSetup;
import io.llqgateway.internal.transport.tcp.TlsHandshakeLimiter;
import io.llqgateway.internal.transport.tls.ServerTls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.buffer.UnpooledHeapByteBuf;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.util.InsecureTrustManagerFactory;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What the backlog budget gives back is free at that moment, before the loop runs another task. */
class BacklogReleaseTest {
  private final EchoFrontend echo = new EchoFrontend();
  private final GatewayContext context =
      echo.context(new NettyLoop(new EmbeddedChannel().eventLoop()));
  private final UnpooledByteBufAllocator allocator = new UnpooledByteBufAllocator(true);

  private final EmbeddedChannel channel =
      new EmbeddedChannel() {
        @Override
        protected void doWrite(ChannelOutboundBuffer output) throws Exception {
          if (peerReads) {
            super.doWrite(output);
          }
        }
      };
  private boolean peerReads = true;

  @AfterEach
  void nothingLeaks() {
    channel.finishAndReleaseAll();
    assertThat(held()).isZero();
  }

  private long held() {
    return context.admission().backlog().held();
  }

  private void arrive(ServerTls tls) {
    channel.freezeTime();
    channel.config().setAllocator(allocator);
    IpEndpoint client = IpEndpoint.ofIpv4(0x7f000001, 40_000);
    new ConnectionSetup(
            new ServingLoop(new NettyLoop(channel.eventLoop()), echo),
            context,
            new TlsHandshakeLimiter(context),
            tls,
            channel,
            client,
            client)
        .begin(false);
  }

  private MessageStream stream() {
    return echo.guests.get(0).stream();
  }

  /** Unlike {@code writeInbound}, this runs no task afterwards. */
  private void feed(byte[] bytes) {
    channel.pipeline().fireChannelRead(Unpooled.wrappedBuffer(bytes)).fireChannelReadComplete();
  }

  /** Sends 40 kB of a longer message, and returns the array that then holds them. */
  private WeakReference<byte[]> beginMessage() {
    feed(new byte[] {-1, -1});
    List<byte[]> destinations = new ArrayList<>();
    channel
        .pipeline()
        .fireChannelRead(
            new UnpooledHeapByteBuf(allocator, 40_000, 40_000) {
              @Override
              public ByteBuf getBytes(int index, byte[] destination, int at, int length) {
                destinations.add(destination);
                return super.getBytes(index, destination, at, length);
              }
            }.writerIndex(40_000));
    return new WeakReference<>(destinations.remove(0));
  }

  @ParameterizedTest
  @ValueSource(strings = {"budget", "budget without reset", "abort", "close", "peer", "timeout"})
  void anUnfinishedMessageIsFreeHoweverTheConnectionEnds(String end) {
    echo.set(Options.MAX_BACKLOG_BYTES, "50k");
    arrive(null);
    stream().setAvoidsReset(end.endsWith("without reset"));
    WeakReference<byte[]> buffer = beginMessage();
    assertThat(held()).isGreaterThan(30_000);
    assertThat(Garbage.isCollected(buffer)).isFalse();
    switch (end) {
      case "abort" -> stream().abort();
      case "close" -> stream().close();
      case "peer" -> channel.unsafe().close(channel.voidPromise());
      case "timeout" -> pass(10);
      default -> {
        echo.set(Options.MAX_BACKLOG_BYTES, "1k");
        growInPlace();
      }
    }
    assertThat(held()).isZero();
    assertThat(Garbage.isCollected(buffer)).isTrue();
    if (end.endsWith("without reset")) {
      channel.runPendingTasks();
      pass(1);
    }
    assertThat(channel.runScheduledPendingTasks()).as("the next timer").isEqualTo(-1);
  }

  /** Adds to the charge by output, which leaves the input's array as it is. */
  private void growInPlace() {
    peerReads = false;
    stream().send(new byte[1]);
    channel.pipeline().fireChannelReadComplete();
    peerReads = true;
    channel.flush();
  }

  @Test
  void queuedOutputIsFreeAtTheReset() {
    echo.set(Options.MAX_BACKLOG_BYTES, "100k");
    arrive(null);
    peerReads = false;
    stream().send(new byte[60_000]);
    assertThat(allocated()).isGreaterThan(60_000);
    stream().send(new byte[60_000]);
    assertThat(echo.drops(RejectionReason.MAX_BACKLOG_BYTES)).isOne();
    assertThat(held() + allocated()).isZero();
  }

  @Test
  void aClientThatMustNotBeResetGetsTenMinutesToReadWhatIsQueued() {
    arrive(null);
    peerReads = false;
    stream().setAvoidsReset(true);
    stream().send(new byte[60_000]);
    stream().close();
    pass(599);
    assertThat(echo.heard.soFar()).containsExactly("closed: closed");
    assertThat(channel.isOpen()).isTrue();
    assertThat(held()).isGreaterThan(50_000);
    pass(1);
    assertThat(channel.isOpen()).isFalse();
    assertThat(held() + allocated()).isZero();
  }

  @ParameterizedTest
  @EnumSource(names = {"MAX_BACKLOG_BYTES", "MESSAGE_TIMEOUT"})
  void anUnfinishedTlsRecordIsChargedAndTimed(RejectionReason limit) throws Exception {
    echo.set(Options.MAX_BACKLOG_BYTES, limit == RejectionReason.MESSAGE_TIMEOUT ? "1m" : "8k");
    arrive(ServerTls.load(context, List::of));
    shakeHands();

    for (byte next : HexFormat.of().parseHex("170303400001")) {
      if (channel.isOpen()) {
        feed(new byte[] {next});
      }
    }
    if (limit == RejectionReason.MESSAGE_TIMEOUT) {
      assertThat(held()).isGreaterThan(14_000);
      pass(10);
    }
    assertThat(echo.drops(limit)).isOne();
    assertThat(channel.pipeline().get(SslHandler.class)).isNull();
    assertThat(held()).isZero();
  }

  private void shakeHands() throws SSLException {
    SslContext trusting =
        SslContextBuilder.forClient()
            .trustManager(InsecureTrustManagerFactory.INSTANCE)
            .endpointIdentificationAlgorithm(null)
            .build();
    EmbeddedChannel client = new EmbeddedChannel(trusting.newHandler(ByteBufAllocator.DEFAULT));
    for (int flight = 0; flight < 3; flight++) {
      pump(client, channel);
      pump(channel, client);
    }
    client.finishAndReleaseAll();
    assertThat(echo.guests).hasSize(1);
    assertThat(held()).isZero();
  }

  private static void pump(EmbeddedChannel from, EmbeddedChannel to) {
    for (ByteBuf bytes = from.readOutbound(); bytes != null; bytes = from.readOutbound()) {
      to.writeInbound(bytes);
    }
  }

  private long allocated() {
    return allocator.metric().usedDirectMemory() + allocator.metric().usedHeapMemory();
  }

  private void pass(int seconds) {
    channel.advanceTimeBy(seconds, TimeUnit.SECONDS);
    channel.runPendingTasks();
  }
}

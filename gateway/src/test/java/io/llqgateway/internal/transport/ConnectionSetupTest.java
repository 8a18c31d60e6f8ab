package io.llqgateway.internal.transport;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.transport.socket.ServingLoop;
import io.llqgateway.internal.transport.tcp.ConnectionSetup;
import io.llqgateway.internal.transport.tcp.TlsHandshakeLimiter;
import io.llqgateway.internal.transport.tls.ServerTls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The start of a connection and its timers, on a channel in memory whose clock the test moves. */
class ConnectionSetupTest {
  private static final String SIGNATURE = "0d0a0d0a000d0a515549540a";
  static final String FROM_10_1_2_3 =
      SIGNATURE + "2111000c" + "0a010203" + "0a000001" + "04d2" + "0035";
  private static final IpEndpoint BALANCER = IpEndpoint.ofIpv4(0xc0000201, 40_000);
  private static final IpEndpoint LOCAL = IpEndpoint.ofIpv4(0xc0000202, 5352);
  private static final long TIMEOUT_MILLIS = 10_000;

  private final EchoFrontend echo = new EchoFrontend();
  private final GatewayContext context =
      echo.context(new NettyLoop(new EmbeddedChannel().eventLoop()));
  private final TlsHandshakeLimiter handshakes = new TlsHandshakeLimiter(context);
  private final List<EmbeddedChannel> channels = new ArrayList<>();
  private final List<ByteBuf> fed = new ArrayList<>();

  @AfterEach
  void nothingLeaks() {
    channels.forEach(EmbeddedChannel::finishAndReleaseAll);
    assertThat(fed).allMatch(buffer -> buffer.refCnt() == 0);
    assertThat(echo.meters.get("llq.gateway.tls.handshakes").gauge().value()).isZero();
  }

  @Test
  void aProxyHeaderCutAtAnyByteNamesTheClientAndLosesNothingAfterIt() {
    String wire = FROM_10_1_2_3 + "000107";
    for (int cut = 2; cut < wire.length(); cut += 2) {
      EmbeddedChannel channel = arrive(true, null);
      feed(channel, wire.substring(0, cut));
      feed(channel, wire.substring(cut));
      ByteBuf answer = channel.readOutbound();
      assertThat(ByteBufUtil.hexDump(answer)).isEqualTo("000107");
      answer.release();
    }
    assertThat(echo.guests)
        .extracting(guest -> guest.client() + " " + guest.local())
        .containsOnly("10.1.2.3:1234 10.0.0.1:53");
  }

  @Test
  void aProxiedIpv6ClientMayComeWithExtensions() {
    String address = "fd00" + "00".repeat(13);
    feed(
        arrive(true, null),
        SIGNATURE + "21210028" + address + "07" + address + "01" + "04d20035" + "04000100");
    assertThat(echo.guests.get(0).client()).hasToString("[fd00::7]:1234");
  }

  @Test
  void aHealthCheckKeepsTheBalancersAddress() {
    feed(arrive(true, null), SIGNATURE + "20000000");
    assertThat(echo.guests).extracting(EchoFrontend.Guest::client).containsExactly(BALANCER);
  }

  @Test
  void theAccessListAppliesToTheProxiedClient() {
    echo.set(Options.ALLOW, "192.0.2.0/24");
    EmbeddedChannel channel = arrive(true, null);
    feed(channel, FROM_10_1_2_3 + "000107");
    assertEnded(channel, RejectionReason.NOT_ALLOWED);
    assertThat(echo.guests).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "50524f585920554e4b4e4f574e0d0a",
        "000c000000000000000000000d0a",
        SIGNATURE + "2f11000c0a0102030a00000104d20035",
        SIGNATURE + "211100020a01",
        SIGNATURE + "2111ffff"
      })
  void anythingButASoundVersion2HeaderIsRefused(String wire) {
    EmbeddedChannel channel = arrive(true, null);
    feed(channel, wire + (wire.endsWith("ffff") ? "00".repeat(5000) : ""));
    assertEnded(channel, RejectionReason.PROTOCOL_ERROR);
    assertThat(echo.guests).isEmpty();
  }

  @Test
  void theHeaderAndTheHandshakeShareOneTimeout() throws Exception {
    EmbeddedChannel channel = arrive(true, ServerTls.load(context, List::of));
    pass(channel, TIMEOUT_MILLIS - 1);
    feed(channel, FROM_10_1_2_3 + "160301");
    assertThat(channel.isOpen()).isTrue();
    pass(channel, 1);
    assertEnded(channel, RejectionReason.HANDSHAKE_TIMEOUT);
  }

  @Test
  void theOldestHandshakeGivesWayAndJunkIsCounted() throws Exception {
    echo.set(Options.MAX_HANDSHAKES, "2");
    ServerTls tls = ServerTls.load(context, List::of);
    IntStream.range(0, 3).forEach(i -> arrive(false, tls));
    channels.forEach(EmbeddedChannel::runPendingTasks);
    assertThat(channels).extracting(EmbeddedChannel::isOpen).containsExactly(false, true, true);
    assertEnded(channels.get(0), RejectionReason.MAX_HANDSHAKES);
    feed(channels.get(1), "000c" + "00".repeat(12));
    assertEnded(channels.get(1), RejectionReason.HANDSHAKE_FAILED);
  }

  @Test
  void tricklingDoesNotPutOffTheMessageTimeoutButAFinishedMessageDoes() {
    EmbeddedChannel channel = arrive(false, null);
    feed(channel, "000107");
    pass(channel, 5 * TIMEOUT_MILLIS);
    feed(channel, "0001");
    pass(channel, TIMEOUT_MILLIS - 1);
    feed(channel, "0700");
    pass(channel, TIMEOUT_MILLIS - 1);
    feed(channel, "0901");
    assertThat(channel.isOpen()).isTrue();
    pass(channel, 1);
    assertEnded(channel, RejectionReason.MESSAGE_TIMEOUT);
  }

  @Test
  void theMessageTimeoutDoesNotRunWhileWeDoNotRead() {
    EmbeddedChannel channel = arrive(false, null);
    feed(channel, "0009");
    MessageStream stream = echo.guests.get(0).stream();
    stream.setReading(false);
    pass(channel, 5 * TIMEOUT_MILLIS);
    stream.setReading(true);
    pass(channel, TIMEOUT_MILLIS - 1);
    assertThat(channel.isOpen()).isTrue();
    pass(channel, 1);
    assertEnded(channel, RejectionReason.MESSAGE_TIMEOUT);
  }

  private EmbeddedChannel arrive(boolean proxied, ServerTls tls) {
    EmbeddedChannel channel = new EmbeddedChannel();
    channel.freezeTime();
    channels.add(channel);
    ServingLoop serving = new ServingLoop(new NettyLoop(channel.eventLoop()), echo);
    new ConnectionSetup(serving, context, handshakes, tls, channel, BALANCER, LOCAL).begin(proxied);
    return channel;
  }

  private void feed(EmbeddedChannel channel, String hex) {
    ByteBuf bytes = Unpooled.buffer().writeBytes(HexFormat.of().parseHex(hex));
    fed.add(bytes);
    channel.writeInbound(bytes);
  }

  private static void pass(EmbeddedChannel channel, long millis) {
    channel.advanceTimeBy(millis, TimeUnit.MILLISECONDS);
    channel.runPendingTasks();
  }

  private void assertEnded(EmbeddedChannel channel, RejectionReason reason) {
    assertThat(channel.isOpen()).isFalse();
    assertThat(echo.drops(reason)).isEqualTo(1);
  }
}

package io.llqgateway.internal.io.netty;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.io.MessageStream;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class FramedStreamTest {
  private final EmbeddedChannel channel = new EmbeddedChannel();
  private final SocketRecorder heard = new SocketRecorder();
  private final FramedStream stream = new FramedStream(new NettyLoop(channel.eventLoop()), channel);

  @BeforeEach
  void attach() {
    channel.pipeline().addLast(stream);
    stream.deliverTo(heard);
  }

  @Test
  void framesCutAtAnyTwoBytesArriveWholeAndEveryBufferIsReleased() {
    byte[] wire = HexFormat.of().parseHex("0003616263" + "0000" + "000164" + "00026566");
    List<String> expected = new ArrayList<>();
    for (int first = 0; first <= wire.length; first++) {
      for (int second = first; second <= wire.length; second++) {
        feed(wire, 0, first);
        feed(wire, first, second);
        feed(wire, second, wire.length);
        expected.addAll(List.of("abc", "", "d", "ef"));
      }
    }
    assertThat(heard.soFar()).isEqualTo(expected);
    assertThat(channel.finish()).isFalse();
  }

  @Test
  void theLargestMessageArrivesByteByByte() {
    byte[] wire = new byte[2 + 65_535];
    new Random(1).nextBytes(wire);
    Bytes.put16(wire, 0, 65_535);
    for (int i = 0; i < wire.length; i++) {
      feed(wire, i, i + 1);
    }
    assertThat(heard.soFar())
        .containsExactly(new String(wire, 2, 65_535, StandardCharsets.ISO_8859_1));
  }

  @Test
  void aMessageThatIsCutOffIsNotDeliveredAndTheEndIsReportedOnce() {
    feed(new byte[] {0, 9, 1}, 0, 3);
    assertThat(channel.finish()).isFalse();
    stream.abort();
    stream.close();
    channel.runPendingTasks();
    assertThat(heard.soFar()).containsExactly("closed: closed by the peer");
  }

  @Test
  void closingSendsWhatIsQueuedAndNothingLater() {
    stream.send(new byte[] {7, 8});
    stream.close();
    stream.send(new byte[] {9});
    channel.runPendingTasks();
    ByteBuf frame = channel.readOutbound();
    assertThat(ByteBufUtil.hexDump(frame)).isEqualTo("00020708");
    frame.release();
    assertThat(channel.outboundMessages()).allMatch(rest -> !((ByteBuf) rest).isReadable());
    assertThat(heard.soFar()).containsExactly("closed: closed");
  }

  private void feed(byte[] wire, int from, int to) {
    ByteBuf piece = Unpooled.buffer(to - from + 1).writeBytes(wire, from, to - from);
    channel.writeInbound(piece);
    assertThat(piece.refCnt()).isZero();
  }

  @Test
  void framesThatWereReadBeforeAPauseWaitForItsEnd() {
    EmbeddedChannel socket = new EmbeddedChannel();
    FramedStream pausing = new FramedStream(new NettyLoop(socket.eventLoop()), socket);
    List<Byte> taken = new ArrayList<>();
    socket.pipeline().addLast(pausing);
    pausing.deliverTo(
        new MessageStream.Listener() {
          @Override
          public void received(byte[] message) {
            taken.add(message[0]);
            pausing.setReading(false);
          }

          @Override
          public void closed(String reason) {}
        });
    socket.writeInbound(Unpooled.wrappedBuffer(new byte[] {0, 1, 1, 0, 1, 2, 0}));
    socket.writeInbound(Unpooled.wrappedBuffer(new byte[] {1, 3}));

    for (int count = 1; count <= 3; count++) {
      assertThat(taken).hasSize(count).endsWith((byte) count);
      assertThat(socket.config().isAutoRead()).isFalse();
      pausing.setReading(true);
      socket.runPendingTasks();
    }
    assertThat(socket.config().isAutoRead()).isTrue();
  }
}

package io.llqgateway.it.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.dns.dso.DsoWriter;
import io.llqgateway.internal.dns.dso.PushCodec;
import io.llqgateway.internal.dns.dso.Tlv;
import io.llqgateway.internal.io.netty.Framing;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.Recordings;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Stream framing, and the DSO and PUSH messages inside. */
public final class StreamFuzzer {
  private StreamFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    List<byte[]> expected = new ArrayList<>();
    ByteBuffer whole = ByteBuffer.wrap(input);
    while (whole.remaining() >= 2 && whole.getChar(whole.position()) <= whole.remaining() - 2) {
      byte[] message = new byte[whole.getChar()];
      whole.get(message);
      expected.add(message);
    }
    int piece = 1 + Math.floorMod(Arrays.hashCode(input), 300);
    assertThat(Arrays.deepEquals(Framing.read(input, piece).toArray(), expected.toArray()))
        .as("the same messages in pieces of %d bytes", piece)
        .isTrue();
    expected.add(input);
    expected.forEach(StreamFuzzer::dso);
  }

  private static void dso(byte[] bytes) {
    DsoMessage message = orNull(() -> DsoMessage.parse(bytes));
    if (message == null) {
      return;
    }
    assertThat(Header.LENGTH + message.tlvs().stream().mapToInt(tlv -> 4 + tlv.length()).sum())
        .isEqualTo(bytes.length);
    Duration delay = orNull(message::retryDelay);
    assertThat(delay == null || !delay.isNegative()).isTrue();
    for (Tlv tlv : message.tlvs()) {
      assertThat(orNull(tlv::asTimeouts) != null).isEqualTo(tlv.length() == 8);
      assertThat(orNull(tlv::asMessageId) != null).isEqualTo(tlv.length() == 2);
      Question question = orNull(tlv::asQuestion);
      Question reconfirmed = orNull(tlv::asReconfirmedRecord);
      if (question != null) {
        assertThat(reconfirmed).isEqualTo(question.isAny() ? null : question);
        assertThat(PushBytes.questionIn(DsoWriter.request(1).subscribe(question).toBytes()))
            .isEqualTo(question);
      }
      List<DnsRecord> changes = orNull(() -> PushCodec.decode(tlv, bytes.length));
      if (changes != null && changes.stream().allMatch(PushCodec::fits)) {
        List<DnsRecord> again = new ArrayList<>();
        for (byte[] push : PushCodec.encode(changes)) {
          again.addAll(
              orNull(() -> PushCodec.decode(DsoMessage.parse(push).primary(), push.length)));
        }
        assertThat(again).isEqualTo(changes);
      }
    }
  }

  private interface Parser<T> {
    T parse() throws MalformedMessageException;
  }

  private static <T> T orNull(Parser<T> parser) {
    try {
      return parser.parse();
    } catch (MalformedMessageException e) {
      return null;
    }
  }

  static List<byte[]> seeds() {
    List<byte[]> seeds = new ArrayList<>();
    for (Recordings.Step step : Recordings.all(Recordings.PUSH)) {
      byte[] bytes = step.bytes();
      seeds.add(bytes);
      seeds.add(
          new WireWriter().u16(bytes.length).bytes(bytes).u16(bytes.length).bytes(bytes).toBytes());
    }
    return seeds;
  }
}

package io.llqgateway.internal.dns.dso;

import static io.llqgateway.internal.testkit.PushBytes.hex;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.Recordings;
import io.llqgateway.internal.testkit.Records;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class DsoCodecTest {
  @Test
  void writesTheBytesOfTheRfcs() {
    assertThat(
            DsoWriter.request(1)
                .keepalive(new Timeouts(Duration.ofSeconds(15), Duration.ofHours(1)))
                .toBytes())
        .isEqualTo(hex("0001 3000 H 0001 0008 00003a98 0036ee80"));
    assertThat(DsoWriter.request(2).subscribe(Question.of("a.test", Type.A)).toBytes())
        .isEqualTo(hex("0002 3000 H 0040 000c 0161047465737400 0001 0001"));
    assertThat(DsoWriter.response(2, Rcode.SERVFAIL).retryDelay(Duration.ofMinutes(1)).toBytes())
        .isEqualTo(hex("0002 b002 H 0002 0004 0000ea60"));
    assertThat(DsoWriter.unidirectional().unsubscribe(2).toBytes())
        .isEqualTo(hex("0000 3000 H 0042 0002 0002"));
  }

  @Test
  void compressesNamesFromTheStartOfTheHeader() {
    assertThat(
            PushCodec.encode(
                List.of(
                    Records.of("a.test", Type.A, "192.0.2.1"),
                    Records.of("a.test", Type.A, "192.0.2.2").withTtl(-1))))
        .containsExactly(
            hex(
                "0000 3000 H 0041 0026 0161047465737400 0001 0001 00000078 0004 c0000201"
                    + " c010 0001 0001 ffffffff 0004 c0000202"));
  }

  @Test
  void readsEveryRecordedPushAsAnIndependentReaderDoes() throws Exception {
    List<byte[]> pushes =
        Recordings.all(Recordings.PUSH).stream()
            .map(Recordings.Step::bytes)
            .filter(bytes -> PushBytes.primary(bytes) == Tlv.PUSH)
            .toList();
    assertThat(pushes).hasSizeGreaterThan(40);
    for (byte[] push : pushes) {
      assertThat(PushCodec.decode(DsoMessage.parse(push).primary(), push.length).toString())
          .isEqualTo(PushBytes.changesIn(push).toString());
    }
  }

  @Test
  void damagedMessagesFailOnlyAsMalformed() {
    Random random = new Random(1);
    int malformed = 0;
    for (Recordings.Step step : Recordings.all(Recordings.PUSH)) {
      for (int i = 0; i < 30; i++) {
        byte[] bytes = step.bytes();
        bytes[random.nextInt(bytes.length)] = (byte) random.nextInt();
        try {
          for (Tlv tlv : DsoMessage.parse(bytes).tlvs()) {
            if (tlv.type() == Tlv.PUSH) {
              PushCodec.decode(tlv, bytes.length);
            } else {
              tlv.asQuestion();
            }
          }
        } catch (MalformedMessageException e) {
          malformed++;
        }
      }
    }
    assertThat(malformed).isPositive();
  }
}

package io.llqgateway.internal.dns;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.testkit.Recordings;
import io.llqgateway.internal.testkit.Records;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

class WireTest {
  private static final String ONE_QUESTION = "000100000001000000000000";

  private static DnsMessage answering(DnsRecord... records) throws MalformedMessageException {
    return DnsMessage.parse(
        DnsMessage.of(1, Header.QR, Question.of("A.test", Type.PTR), null)
            .withAnswers(List.of(records))
            .toBytes());
  }

  @Test
  void theRemoveMarkersSurvive() throws MalformedMessageException {
    DnsRecord collective =
        new DnsRecord(DnsName.parse("a.test"), Type.PTR, DClass.IN, 0xfffffffe, new byte[0]);
    assertThat(
            answering(Records.ptr("a.test", "b.test").withTtl(DnsRecord.TTL_REMOVE), collective)
                .answers())
        .extracting(DnsRecord::ttl)
        .containsExactly(0xffffffff, 0xfffffffe);
  }

  @Test
  void compressionKeepsTheCaseOfRdata() throws MalformedMessageException {
    assertThat(answering(Records.ptr("A.test", "a.TEST")).answers().get(0).rdataText())
        .isEqualTo("a.TEST.");
  }

  @Test
  void recordsDifferByTheCaseOfTheirDataButNotOfTheirOwner() {
    assertThat(Records.ptr("a.test", "foo.test"))
        .isEqualTo(Records.ptr("A.TEST", "foo.test").withTtl(1))
        .isNotEqualTo(Records.ptr("a.test", "Foo.test"));
  }

  @Test
  void labelsAreUtf8AndPrintReadablyButSafely() {
    assertThat(DnsName.parse("Büro").wire()).isEqualTo(HexFormat.of().parseHex("0542c3bc726f00"));
    assertThat(DnsName.parse("打印机 v1\\.2._ipp.test")).hasToString("打印机 v1\\.2._ipp.test.");
    assertThat(DnsName.parse("\\027[2J\\010\\226\\128\\174.test"))
        .hasToString("\\027[2J\\010\\226\\128\\174.test.");
    assertThat(Records.of("a.test", Type.TXT, "\"B\\195\\188ro \\\"3\\\"\" \\007").rdataText())
        .isEqualTo("\"Büro \\\"3\\\"\" \"\\007\"");
    assertThat(new DnsRecord(DnsName.ROOT, Type.A, DClass.IN, 1, new byte[3]).rdataText())
        .isEqualTo("\\# 3 000000");
  }

  @Test
  void aNameIsUnderAZoneOnlyAtALabelBoundary() {
    assertThat(DnsName.parse("a.Example.test").isUnder(DnsName.parse("example.TEST"))).isTrue();
    assertThat(DnsName.parse("a\\007example.test").isUnder(DnsName.parse("example.test")))
        .isFalse();
    assertThat(DnsName.parse("test").isUnder(DnsName.parse("example.test"))).isFalse();
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "a..b", ".a", "a\\", "a\\25", "a\\256"})
  void textThatIsNoNameIsRefused(String text) {
    assertThatThrownBy(() -> DnsName.parse(text)).hasMessageContaining("is not a DNS name");
  }

  @Test
  void lengthsAreLimited() {
    assertThat(DnsName.parse("a.".repeat(127)).length()).isEqualTo(255);
    assertThatThrownBy(() -> DnsName.parse("a.".repeat(126) + "bb"))
        .hasMessageContaining("255 bytes");
    assertThatThrownBy(() -> DnsName.parse("ü".repeat(32))).hasMessageContaining("63 bytes");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "c00c00010001",
        "0161c00c00010001",
        "c00e0000010001",
        "c00000010001",
        "4000010001",
        "0561",
        "000001"
      })
  void namesThatLoopOrOverrunAreMalformed(String question) {
    assertThatThrownBy(() -> DnsMessage.parse(HexFormat.of().parseHex(ONE_QUESTION + question)))
        .isInstanceOf(MalformedMessageException.class);
  }

  @ParameterizedTest
  @ValueSource(strings = {Recordings.DNSEXTD, Recordings.MDNSRESPONDER})
  void everyRecordedReplyIsReadWholeOrNotAtAll(String recording) throws MalformedMessageException {
    for (Recordings.Step step : Recordings.all(recording)) {
      if (!step.fromClient()) {
        byte[] bytes = step.bytes();
        DnsMessage message = DnsMessage.parse(bytes);
        assertThat(DnsMessage.parse(message.toBytes())).as("%s", step).isEqualTo(message);
        assertThatThrownBy(() -> DnsMessage.parse(bytes, bytes.length - 1))
            .as("%s", step)
            .isInstanceOf(MalformedMessageException.class);
      }
    }
  }
}

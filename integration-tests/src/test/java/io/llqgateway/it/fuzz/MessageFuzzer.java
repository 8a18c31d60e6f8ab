package io.llqgateway.it.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.LlqScanner;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Recordings;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.Zone;
import java.util.List;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/** DNS messages, the LLQ scanner, and names and RDATA as text. */
public final class MessageFuzzer {
  private MessageFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    int found = LlqScanner.find(input, input.length);
    assertThat(found + LlqOption.DATA_LENGTH <= input.length || found == LlqScanner.NOT_FOUND)
        .isTrue();
    DnsMessage message;
    try {
      message = DnsMessage.parse(input);
    } catch (MalformedMessageException e) {
      return;
    }
    byte[] written = message.toBytes();
    if (written.length <= Header.MAX_MESSAGE_LENGTH) {
      DnsMessage again = Zone.parse(written);
      assertThat(again).isEqualTo(message);
      assertThat(records(again).map(DnsRecord::ttl).toList())
          .isEqualTo(records(message).map(DnsRecord::ttl).toList());
    }
    LlqOption option = LlqOption.firstIn(message);
    assertThat(found == LlqScanner.NOT_FOUND ? null : Bytes.i64(input, found + LlqScanner.ID_AT))
        .as("the scanner agrees with the parser")
        .isEqualTo(option == null ? null : option.id());
    for (Question question : message.questions()) {
      assertThat(DnsName.parse(question.name().toString()).wire())
          .isEqualTo(question.name().wire());
      isSafe(question.toString());
    }
    records(message)
        .forEach(
            record -> {
              isSafe(record.toString());
              DnsName target = record.target();
              assertThat(target == null || target.length() <= record.rdata().length).isTrue();
            });
  }

  static void isSafe(String text) {
    assertThat(text.chars().noneMatch(Character::isISOControl)).as(text).isTrue();
  }

  private static Stream<DnsRecord> records(DnsMessage message) {
    return Stream.of(message.answers(), message.authority(), message.additional())
        .flatMap(List::stream);
  }

  static List<byte[]> seeds() {
    List<DnsRecord> kinds =
        List.of(
            Records.of("a.test", Type.SRV, "0 0 631 b.test."),
            Records.of("a.test", Type.TXT, "\"a=b\" \"\\195\\169\""),
            Records.of("a.test", Type.MX, "1 b.test."),
            Records.of("a.test", Type.NAPTR, "1 1 \"u\" \"sip\" \"\" b.test."),
            Records.of("a.test", Type.NSEC, "b.test. A TXT"),
            Records.of("a.test", Type.HTTPS, "1 . alpn=h2"),
            new Zone("test").soa());
    DnsMessage empty = DnsMessage.of(1, Header.QR, Question.of("a.test", Type.ANY), null);
    return Stream.concat(
            Target.recorded().stream().map(Recordings.Step::bytes),
            kinds.stream().map(record -> empty.withAnswers(List.of(record)).toBytes()))
        .toList();
  }
}

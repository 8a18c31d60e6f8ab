package io.llqgateway.internal.dns;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.testkit.Records;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Message;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/** Seeded comparisons of our codec with dnsjava's. */
class CodecPropertyTest {
  private static final List<String> LABELS =
      List.of(
          "a",
          "b",
          "_ipp",
          "_tcp",
          "example",
          "test",
          "Büro 3",
          "x\\.y",
          "\\000\\255",
          "y".repeat(63));

  private final Random random = new Random(8764);

  /** dnsjava compresses across cases, so only our own writer may be given mixed ones. */
  private DnsName name(boolean mixedCase) {
    String text =
        IntStream.range(0, 1 + random.nextInt(3))
            .mapToObj(i -> LABELS.get(random.nextInt(LABELS.size())))
            .map(
                label -> mixedCase && random.nextBoolean() ? label.toUpperCase(Locale.ROOT) : label)
            .collect(Collectors.joining("."));
    return DnsName.parse(text);
  }

  private DnsRecord record(boolean mixedCase) {
    String first = name(mixedCase).toDnsjava().toString();
    String second = name(mixedCase).toDnsjava().toString();
    String[][] kinds = {
      {"A", "192.0.2." + random.nextInt(256)},
      {"AAAA", "2001:db8::1"},
      {"PTR", first},
      {"CNAME", first},
      {"NS", first},
      {"DNAME", first},
      {"MX", "5 " + first},
      {"SRV", "1 2 631 " + first},
      {"SOA", first + " " + second + " 1 2 3 4 5"},
      {"TXT", "a=1 \"\" b"},
      {"RP", first + " " + second},
      {"NAPTR", "1 2 u sip x " + first},
      {"NSEC", first + " A TXT"},
      {"TYPE65280", "\\# 2 c00c"}
    };
    String[] kind = kinds[random.nextInt(kinds.length)];
    return Records.of(name(mixedCase).toString(), Type.value(kind[0]), kind[1])
        .withTtl(random.nextInt(Integer.MAX_VALUE));
  }

  private List<DnsRecord> records(boolean mixedCase) {
    return Stream.generate(() -> record(mixedCase)).limit(random.nextInt(8)).toList();
  }

  private DnsMessage message(boolean mixedCase) {
    Edns edns =
        new Edns(
            random.nextInt(0x10000),
            0,
            0,
            random.nextBoolean(),
            List.of(LlqOption.of(LlqOption.EVENT, random.nextLong(), 7).toEdnsOption()));
    return new DnsMessage(
        random.nextInt(0x10000),
        Header.QR | Header.AA,
        List.of(Question.of(name(mixedCase), Type.PTR)),
        records(mixedCase),
        records(mixedCase),
        records(mixedCase),
        edns);
  }

  private static List<String> text(List<DnsRecord> records) {
    return records.stream().map(DnsRecord::toString).toList();
  }

  @Test
  void dnsjavaReadsWhatWeWriteWithEveryLetterInItsCase() throws IOException {
    for (int i = 0; i < 1000; i++) {
      DnsMessage ours = message(true);
      Message theirs = new Message(ours.toBytes());
      assertThat(text(theirs.getSection(Section.ANSWER).stream().map(DnsRecord::of).toList()))
          .isEqualTo(text(ours.answers()));
      assertThat(text(theirs.getSection(Section.AUTHORITY).stream().map(DnsRecord::of).toList()))
          .isEqualTo(text(ours.authority()));
      assertThat(theirs.getOPT().getPayloadSize()).isEqualTo(ours.edns().payloadSize());
    }
  }

  @Test
  void weReadWhatDnsjavaWrites() throws Exception {
    for (int i = 0; i < 1000; i++) {
      DnsMessage original = message(false);
      byte[] theirs = new Message(original.toBytes()).toWire();
      DnsMessage read = DnsMessage.parse(theirs);
      assertThat(read).isEqualTo(original);
      assertThat(text(read.answers())).isEqualTo(text(original.answers()));
      assertThat(Bytes.i64(theirs, LlqScanner.find(theirs, theirs.length) + LlqScanner.ID_AT))
          .isEqualTo(LlqOption.firstIn(original).id());
    }
  }

  @Test
  void whereBothAcceptADamagedMessageTheyAgreeOnItsEnvelopes() {
    int compared = 0;
    for (int i = 0; i < 5000; i++) {
      byte[] bytes = message(true).toBytes();
      bytes[random.nextInt(4, bytes.length)] = (byte) random.nextInt();
      DnsMessage ours;
      List<Record> theirs;
      try {
        ours = DnsMessage.parse(bytes);
      } catch (MalformedMessageException rejected) {
        continue;
      }
      try {
        theirs = new Message(bytes).getSection(Section.ANSWER);
      } catch (IOException | IllegalArgumentException rejected) {
        continue;
      }
      compared++;
      assertThat(
              ours.answers().stream().map(record -> record.name() + " " + record.type()).toList())
          .isEqualTo(
              theirs.stream()
                  .map(record -> DnsName.of(record.getName()) + " " + record.getType())
                  .toList());
    }
    assertThat(compared).isGreaterThan(2000);
  }

  @Test
  void everyNameSurvivesBeingPrintedAndRead() throws MalformedMessageException {
    for (int i = 0; i < 5000; i++) {
      byte[] wire = new byte[random.nextInt(3, 12)];
      random.nextBytes(wire);
      wire[0] = (byte) (wire.length - 2);
      wire[wire.length - 1] = 0;
      DnsName name = new WireReader(wire).name();
      assertThat(name.toString()).doesNotContainPattern("[\\p{Cc}\\p{Cf}]");
      assertThat(DnsName.parse(name.toString()).wire()).isEqualTo(wire);
    }
  }
}

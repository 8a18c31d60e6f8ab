package io.llqgateway.internal.source;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Records;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class QueryResultTest {
  private static final Question QUESTION = Question.of("a.test", Type.PTR);
  private static final Map<String, Integer> FLAGS =
      Map.of("AA", Header.AA, "RA", Header.RA, "TC", Header.TC);
  private static final Map<String, DnsRecord> RECORDS =
      Map.of(
          "ptr", Records.ptr("a.test", "one.test"),
          "alias", Records.of("a.test", Type.CNAME, "b.test."),
          "otherName", Records.ptr("b.test", "one.test"),
          "otherType", Records.of("a.test", Type.TXT, "x"),
          "ns", Records.of("test", Type.NS, "ns.test."),
          "soa", Records.of("test", Type.SOA, "ns.test. admin.test. 1 2 3 4 30"),
          "otherSoa", Records.of("other", Type.SOA, "ns.test. admin.test. 1 2 3 4 30"));

  private static Stream<String> words(String text) {
    return text == null ? Stream.empty() : Arrays.stream(text.split(" "));
  }

  private static List<DnsRecord> records(String names) {
    return words(names).map(RECORDS::get).toList();
  }

  private static QueryResult read(
      String rcode, String flags, String answers, String authority, Integer extendedError) {
    int bits = Header.QR | Rcode.value(rcode) | words(flags).mapToInt(FLAGS::get).sum();
    Edns edns =
        extendedError == null
            ? null
            : Edns.of(
                Edns.SAFE_PAYLOAD,
                List.of(
                    new EdnsOption(
                        EdnsOption.EXTENDED_ERROR, new byte[] {0, extendedError.byteValue()})));
    return QueryResult.of(
        0,
        QUESTION,
        new DnsMessage(
            1, bits, List.of(QUESTION), records(answers), records(authority), List.of(), edns));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      # RCODE  | flags | answers   | authority   | EDE | kind           | outage      | records
      NOERROR  | AA    | ptr       | ns          |     | ANSWER         |             | ptr
      NOERROR  |       | ptr       |             |     | ANSWER         |             | ptr
      NOERROR  | RA    | alias otherName |       |     | ANSWER         |             | alias
      NOERROR  | AA    | otherName otherType |   |     | ANSWER         |             |
      NOERROR  | AA    |           | soa ns      |     | ANSWER         |             |
      NOERROR  | RA    |           |             |     | ANSWER         |             |
      NOERROR  | AA    |           | otherType   |     | ANSWER         |             |
      NXDOMAIN | AA    |           | ns          |     | ANSWER         |             |
      NOERROR  |       |           | ns          |     | REFERRAL       | REFUSED     |
      NOERROR  | AA    |           | ns          |     | REFERRAL       | REFUSED     |
      NOERROR  | RA    |           | ns otherSoa |     | REFERRAL       | REFUSED     |
      NOERROR  | RA    | otherName | ns          |     | REFERRAL       | REFUSED     |
      NOERROR  |       |           |             |     | LAME           | REFUSED     |
      NXDOMAIN |       |           | soa         |     | LAME           | REFUSED     |
      REFUSED  |       |           |             |     | REFUSED        | REFUSED     |
      NOTAUTH  |       |           |             |     | REFUSED        | REFUSED     |
      SERVFAIL | AA    | ptr       |             |     | SERVER_FAILURE | UNREACHABLE |
      NOTIMP   |       |           |             |     | OTHER_ERROR    | UNREACHABLE |
      NOERROR  | AA TC | ptr       |             |     | OTHER_ERROR    | UNREACHABLE |
      NOERROR  | RA    | ptr       |             | 3   | STALE          | UNREACHABLE |
      NXDOMAIN | RA    |           | soa         | 19  | STALE          | UNREACHABLE |
      NOERROR  | RA    | ptr       |             | 4   | ANSWER         |             | ptr
      """)
  void classifiesEachReply(
      String rcode,
      String flags,
      String answers,
      String authority,
      Integer extendedError,
      QueryResult.Kind kind,
      SourceOutage.Kind outage,
      String expected) {
    QueryResult result = read(rcode, flags, answers, authority, extendedError);
    assertThat(result.kind()).isEqualTo(kind);
    assertThat(result.isAnswer() ? null : result.outage().kind()).isEqualTo(outage);
    assertThat(result.records().list()).isEqualTo(records(expected));
    assertThat(result.isAuthoritative()).isEqualTo(words(flags).anyMatch("AA"::equals));
  }

  @Test
  void requiringAuthorityRejectsOnlyAnswersWithoutIt() {
    assertThat(read("NOERROR", "RA", "ptr", null, null).requireAuthority().kind())
        .isEqualTo(QueryResult.Kind.LAME);
    assertThat(read("NOERROR", "AA", "ptr", null, null).requireAuthority().isAnswer()).isTrue();
    assertThat(QueryResult.noReply(0, "silence").requireAuthority().kind())
        .isEqualTo(QueryResult.Kind.NO_REPLY);
  }

  @Test
  void nxdomainAfterAnAliasIsAboutItsTarget() {
    QueryResult denial = read("NXDOMAIN", "AA", null, "soa", null);
    assertThat(denial.noSuchName()).isTrue();
    assertThat(denial.ttlSeconds()).isEqualTo(30);
    QueryResult alias = read("NXDOMAIN", "AA", "alias", "soa", null);
    assertThat(alias.noSuchName()).isFalse();
    assertThat(alias.ttlSeconds()).isEqualTo(Records.TTL);
  }
}

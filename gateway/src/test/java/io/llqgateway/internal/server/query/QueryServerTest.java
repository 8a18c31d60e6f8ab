package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Message;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Section;
import org.xbill.DNS.TSIG;
import org.xbill.DNS.Type;

class QueryServerTest extends QueryRig {
  private static final EdnsOption COOKIE = new EdnsOption(10, new byte[8]);

  @Test
  void eachClientGetsItsOwnSpellingAndRdataKeepsItsCase() throws IOException {
    ask(Question.of("_ipp._tcp.test", Type.PTR));
    serve(Records.ptr("_ipp._tcp.test", "Office._ipp._tcp.test"));
    ask(Question.of("_IPP._tcp.TesT", Type.PTR));

    Message reply = new Message(lastBytes());
    assertThat(reply.getQuestion().getName()).hasToString("_IPP._tcp.TesT.");
    assertThat(reply.getSection(Section.ANSWER).get(0).rdataToString())
        .isEqualTo("Office._ipp._tcp.test.");
  }

  @Test
  void theOptRecordIsBuiltForEachClientAndNoOptionPassesThrough() {
    ask(query(HOST, COOKIE));
    assertThat(upstreams.forwarded.element().query().edns().options()).isEmpty();
    serve(OLD);
    assertThat(last().edns()).isEqualTo(Edns.of(1232, List.of()));

    ask(query(HOST).withEdns(null));

    assertThat(last().edns()).isNull();
    assertThat(last().answers()).containsExactly(OLD);
  }

  @Test
  void anUnknownEdnsVersionGetsBadversEvenWithAnLlqOption() throws IOException {
    EdnsOption llq = new EdnsOption(EdnsOption.LLQ, new byte[18]);
    ask(query(HOST).withEdns(new Edns(4096, 0, 1, false, List.of(llq))));

    Message reply = new Message(lastBytes());
    assertThat(reply.getRcode()).isEqualTo(Rcode.BADVERS);
    assertThat(reply.getOPT().getVersion()).isZero();
  }

  @Test
  void adGoesOnlyToClientsThatKnowIt() {
    ask(HOST);
    serve(Header.AD | Header.RA, List.of(OLD), List.of(), List.of());
    assertThat(last().flags()).isEqualTo(Header.QR | Header.RD | Header.RA);

    ask(DnsMessage.of(7, Header.AD, HOST, null));

    assertThat(last().flags()).isEqualTo(Header.QR | Header.AD | Header.RA);
  }

  @Test
  void anAnswerThatDoesNotFitTheDatagramIsEmptyWithTc() {
    publishAndServe(HOST, addresses(30));
    ask(query(HOST).withEdns(null));
    assertThat(last().answers()).hasSize(30);
    publishAndServe(HOST, addresses(31));
    ask(query(HOST).withEdns(null));
    assertThat(last().has(Header.TC)).isTrue();
    assertThat(last().answers()).isEmpty();
    publishAndServe(HOST, addresses(74));
    ask(HOST);
    assertThat(last().answers()).hasSize(74);
    publishAndServe(HOST, addresses(75));
    ask(HOST);
    assertThat(last().has(Header.TC)).isTrue();

    connect(false);
    ask(HOST);
    assertThat(last().answers()).hasSize(75);
    publishAndServe(HOST, addresses(4096));
    ask(HOST);
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @Test
  void additionalRecordsGiveWayWithoutTc() {
    DnsRecord service = Records.of("svc.test", Type.SRV, "0 0 631 host.test.");
    ask(Question.of("svc.test", Type.SRV));
    serve(0, List.of(service), List.of(), List.of(addresses(100)));

    assertThat(last().has(Header.TC)).isFalse();
    assertThat(last().answers()).containsExactly(service);
    assertThat(last().additional()).isEmpty();
  }

  @Test
  void onlyAPaddedQueryOverTlsGetsAPaddedAnswer() {
    DnsMessage padded = query(HOST, new EdnsOption(EdnsOption.PADDING, new byte[9]));
    publishAndServe(HOST, OLD);
    connect(false);
    ask(padded);
    assertThat(last().option(EdnsOption.PADDING)).isNull();
    connect(true);
    ask(HOST);
    assertThat(last().option(EdnsOption.PADDING)).isNull();

    ask(padded);

    assertThat(lastBytes()).hasSize(468);
    assertThat(last().answers()).containsExactly(OLD);
  }

  @Test
  void whatIsNotServedIsRefusedWithoutAskingUpstream() {
    ask(Question.of("test", Type.AXFR));
    ask(Question.of("test", Type.IXFR));
    ask(Question.of("elsewhere.invalid", Type.A));
    ask(request(Opcode.UPDATE));
    ask(request(Opcode.STATUS));
    ask(new byte[Header.LENGTH]);

    assertThat(sent)
        .extracting(reply -> Rcode.string(parse(reply).rcode()))
        .containsExactly("REFUSED", "REFUSED", "REFUSED", "REFUSED", "NOTIMP", "FORMERR");
    assertThat(upstreams.forwarded).isEmpty();
    assertThat(upstreams.relayed).isEmpty();
  }

  @Test
  void aSignedQueryIsRelayedUnchangedPastTheStore() throws IOException {
    Message signed = new Message(query(HOST).toBytes());
    signed.setTSIG(new TSIG(TSIG.HMAC_SHA256, org.xbill.DNS.Name.fromString("key."), new byte[32]));
    byte[] request = signed.toWire(512);
    byte[] reply = DnsMessage.of(7, Header.QR, HOST, null).withAnswers(List.of(NEW)).toBytes();
    ask(HOST);
    serve(OLD);
    assertThat(server.answerQuickly(path, client, request, request.length)).isFalse();

    relay(request, reply);
    ask(HOST);

    assertThat(last().answers()).containsExactly(OLD);
  }

  @Test
  void anAllowedUpdateIsRelayedAndItsNamesAreForgotten() {
    set(Options.ALLOW_UPDATE, "127.0.0.9");
    ask(HOST);
    serve(OLD);
    byte[] update = request(Opcode.UPDATE).toBytes();

    relay(update, Header.bareResponse(update, Rcode.NOERROR));
    ask(HOST);

    assertThat(upstreams.forwarded).hasSize(1);
  }

  @Test
  void onlyAnUpstreamsNotifyIsAcknowledged() {
    ask(request(Opcode.NOTIFY));
    assertThat(last().rcode()).isEqualTo(Rcode.REFUSED);

    upstreams.primary = client;
    ask(request(Opcode.NOTIFY));

    assertThat(last().rcode()).isEqualTo(Rcode.NOERROR);
  }

  @Test
  void discoveryLeadsToTheGatewayInConfiguredZonesOnly() {
    set(Options.ADVERTISE, "gw.test");
    set(Options.UPSTREAM, "a.test=llq://192.0.2.53");
    ask(Question.of("_DNS-LLQ._udp.a.test", Type.SRV));
    assertThat(last().answers())
        .containsExactly(Records.of("_dns-llq._udp.a.test", Type.SRV, "0 0 5352 gw.test."));
    ask(Question.of("_dns-push-tls._tcp.b.test", Type.SRV));
    assertThat(upstreams.forwarded).hasSize(1);

    set(Options.UPSTREAM, "llq://192.0.2.53");
    ask(Question.of("_dns-push-tls._tcp.b.test", Type.SRV));
    assertThat(last().answers())
        .containsExactly(Records.of("_dns-push-tls._tcp.b.test", Type.SRV, "0 0 853 gw.test."));

    ports = new AdvertisedPorts(5352, 0);
    ask(Question.of("_dns-push-tls._tcp.b.test", Type.SRV));
    assertThat(last().answers()).isEmpty();
    assertThat(last().has(Header.AA)).isTrue();
  }

  @Test
  void beyondItsRateAClientGetsSilenceOrTcNoLargerThanItsQuery() {
    publishAndServe(HOST, addresses(50));
    set(Options.UDP_ANSWER_RATE, "2");
    client = VirtualNet.endpoint("10.0.0.9", 4000);
    byte[] request = query(HOST).toBytes();
    for (int i = 0; i < 55; i++) {
      ask(request);
      assertThat(server.answerQuickly(path, client, request, request.length)).isTrue();
    }

    assertThat(sent.subList(0, 10)).allMatch(reply -> parse(reply).answers().size() == 50);
    assertThat(sent.subList(10, sent.size()))
        .hasSizeBetween(25, 75)
        .allMatch(reply -> parse(reply).has(Header.TC) && reply.length <= request.length);
  }

  @Test
  void theFastPathTakesACookieButNoLlq() {
    publishAndServe(HOST, OLD);
    byte[] cookie = query(HOST, COOKIE).toBytes();
    byte[] llq = query(HOST, COOKIE, new EdnsOption(EdnsOption.LLQ, new byte[0])).toBytes();

    assertThat(server.answerQuickly(path, client, cookie, cookie.length)).isTrue();
    assertThat(server.answerQuickly(path, client, llq, llq.length)).isFalse();
    assertThat(sent).hasSize(1);
  }

  @Test
  void whateverTheFastPathAnswersTheSlowPathAnswersAlike() {
    Question alias = Question.of("alias.test", Type.A);
    Question absent = Question.of("absent.test", Type.TXT);
    publishAndServe(HOST, addresses(40));
    ask(withDo(alias));
    serve(
        Header.AD,
        List.of(
            Records.of("alias.test", Type.CNAME, "other.test."),
            Records.of("other.test", Type.A, "192.0.2.9")),
        List.of(),
        List.of());
    ask(absent);
    deny();
    time.advanceMillis(7000);
    List<DnsMessage> seeds =
        List.of(query(HOST, COOKIE), query(HOST).withEdns(null), withDo(alias), query(absent));
    Random random = new Random(1);
    int answered = 0;
    for (int i = 0; i < 30_000; i++) {
      byte[] seed = seeds.get(i % seeds.size()).toBytes();
      int length = random.nextInt(8) == 0 ? random.nextInt(seed.length + 4) : seed.length;
      byte[] buffer = Arrays.copyOf(seed, random.nextBoolean() ? length : 100);
      for (int flips = random.nextInt(4); flips > 0 && length > 0; flips--) {
        buffer[random.nextInt(length)] ^= (byte) (1 << random.nextInt(8));
      }
      sent.clear();
      if (server.answerQuickly(path, client, buffer, length)) {
        answered++;
        ask(Arrays.copyOf(buffer, length));
        assertThat(sent).hasSize(2);
        assertThat(sent.get(0)).hasSameSizeAs(sent.get(1));
        assertThat(inOneOrder(sent.get(0))).isEqualTo(inOneOrder(sent.get(1)));
      } else {
        assertThat(sent).isEmpty();
      }
    }
    assertThat(answered).isGreaterThan(5000);
  }

  @Test
  void aQueryWithOnlyACookieIsNoError() {
    ask(
        new DnsMessage(
            7, 0, List.of(), List.of(), List.of(), List.of(), Edns.of(1232, List.of(COOKIE))));

    assertThat(last().rcode()).isEqualTo(Rcode.NOERROR);
    assertThat(last().questions()).isEmpty();
    assertThat(last().edns()).isNotNull();
  }

  @Test
  void aReferralWhoseGlueDoesNotFitIsTruncated() {
    DnsMessage small = DnsMessage.of(7, 0, HOST, null);
    ask(small);
    serve(
        0,
        List.of(),
        List.of(Records.of("host.test", Type.NS, "host.test.")),
        List.of(addresses(40)));
    assertThat(last().has(Header.TC)).isTrue();

    ask(HOST);

    assertThat(last().has(Header.TC)).isFalse();
    assertThat(last().additional()).hasSize(40);
  }

  @Test
  void theAdvertisedNamesAndTheirParentsExistForEveryType() {
    set(Options.ADVERTISE, "gw.test");
    set(Options.UPSTREAM, "test=dns://192.0.2.53");
    for (String name :
        List.of("_dns-push-tls._tcp.test", "_DNS-LLQ._udp.lab.test", "_tcp.test", "_udp.test")) {
      ask(withDo(Question.of(name, Type.SOA)));
      deny();
      assertThat(last().rcode()).as(name).isEqualTo(Rcode.NOERROR);
      assertThat(last().authority()).containsExactly(SOA);
    }
    ask(withDo(Question.of("_dns-llq._udp.test", Type.SRV)));
    deny();
    assertThat(last().answers())
        .containsExactly(Records.of("_dns-llq._udp.test", Type.SRV, "0 0 5352 gw.test."));

    ask(Question.of("_ipp._tcp.test", Type.SOA));
    deny();

    assertThat(last().rcode()).isEqualTo(Rcode.NXDOMAIN);
  }

  @Test
  void aSignedDenialOfAnAdvertisedNameIsLeftToValidate() {
    set(Options.ADVERTISE, "gw.test");
    set(Options.UPSTREAM, "test=dns://192.0.2.53");
    DnsRecord signature =
        Records.of("test", Type.RRSIG, "SOA 13 1 120 20300101000000 20200101000000 1 test. AAAA");
    ask(withDo(Question.of("_dns-llq._udp.test", Type.SRV)));
    serve(Header.AA | Rcode.NXDOMAIN, List.of(), List.of(SOA, signature), List.of());

    assertThat(last().rcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(last().authority()).containsExactly(SOA, signature);
  }

  private static byte[] inOneOrder(byte[] reply) {
    DnsMessage message = parse(reply);
    return message.withAnswers(RecordSet.of(message.answers()).list()).toBytes();
  }

  private void relay(byte[] request, byte[] reply) {
    ask(request);
    upstreams.relayCallback.answered(reply);
    time.settle();
    assertThat(upstreams.relayed).containsExactly(request);
    assertThat(lastBytes()).isEqualTo(reply);
  }

  private static DnsMessage request(int opcode) {
    List<Question> zone = List.of(Question.of("test", Type.SOA));
    return new DnsMessage(
        7, Header.opcodeFlags(opcode), zone, List.of(), List.of(NEW), List.of(), null);
  }
}

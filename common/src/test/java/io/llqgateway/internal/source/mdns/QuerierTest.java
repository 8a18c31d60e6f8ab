package io.llqgateway.internal.source.mdns;

import static io.llqgateway.internal.testkit.MdnsResponderModel.flushing;
import static io.llqgateway.internal.testkit.MdnsResponderModel.printer;
import static io.llqgateway.internal.testkit.MdnsResponderModel.response;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.LinkCounts;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.MdnsResponderModel;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualLink;
import io.llqgateway.internal.testkit.VirtualNet;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** The querier's part of RFC 6762. */
class QuerierTest extends MdnsRig {
  private static final String TYPE = "_ipp._tcp.local";
  private static final String HOST = "prn." + ZONE;
  private static final DnsRecord FIRST = address("prn", "192.0.2.10");
  private static final DnsRecord SECOND = address("prn", "192.0.2.11");

  @Test
  void queriesBackOffFromASecondToAnHourInBothFamilies() {
    watch(BROWSE, Type.PTR);
    seconds(4 * 3600);
    List<Long> times = queryMillis(TYPE, Type.PTR);
    assertThat(times.get(0)).isBetween(20L, 120L);
    assertThat(
            IntStream.range(1, times.size())
                .mapToObj(i -> (times.get(i) - times.get(i - 1)) / 1000))
        .containsExactly(
            1L, 2L, 4L, 8L, 16L, 32L, 64L, 128L, 256L, 512L, 1024L, 2048L, 3600L, 3600L);
    assertThat(wire.sent())
        .hasSize(2 * times.size())
        .allSatisfy(
            sent -> {
              assertThat(sent.message().id()).isZero();
              assertThat(sent.message().flags()).isZero();
              assertThat(sent.message().questions())
                  .as("no unicast response is asked for")
                  .containsExactly(Question.of(TYPE, Type.PTR));
            });
  }

  @Test
  void aUniqueAnswerEndsTheSeriesAndIsRefreshedFourTimesBeforeItExpires() {
    RecordingListener listener = watch(HOST, Type.A);
    advanceTo(500);
    inject(flushing(FIRST.withTtl(100)));
    advanceTo(100_499);
    List<Long> times = queryMillis("prn.local", Type.A);
    assertThat(times).hasSize(5);
    for (int i = 1; i <= 4; i++) {
      assertThat(times.get(i) - 500).isBetween(75_000L + 5000L * i, 77_000L + 5000L * i);
    }
    assertThat(listener.records()).hasSize(1);
    advanceTo(100_501);
    assertThat(listener.records()).isEmpty();
  }

  @Test
  void aDeviceThatAnswersRefreshesIsNeverRemoved() {
    device(lobby);
    RecordingListener listener = browse();
    seconds(3 * 3600);
    assertThat(listener.events()).containsExactly("=" + LOBBY);
  }

  @Test
  void recordsThatNobodyFollowsExpireWithoutAQuery() {
    device().announce(lobby);
    RecordingListener listener = browse();
    listener.watch.close();
    int sent = wire.sent().size();
    seconds(5000);
    assertThat(wire.sent()).hasSize(sent);
    assertThat(counts.records).hasValue(0);
    assertThat(counts.questions).hasValue(0);
  }

  @Test
  void knownAnswersHaveHalfTheirLifeLeftAndNoFlushBit() {
    configure("hide", "none");
    inject(flushing(lobby[0].withTtl(100)));
    device(lobby[1]);
    watch(BROWSE, Type.PTR);
    seconds(70);
    List<VirtualLink.Sent> queries = queries(TYPE, Type.PTR);
    assertThat(queries.get(5).message().answers())
        .singleElement()
        .satisfies(
            known -> {
              assertThat(known).isEqualTo(lobby[0]);
              assertThat(known.ttl()).isEqualTo(69);
            });
    assertThat(queries.get(6).message().answers()).isEmpty();
  }

  @Test
  void aLongListOfKnownAnswersGoesOnInPacketsWithoutAQuestion() {
    DnsRecord[] types =
        IntStream.range(0, 200)
            .mapToObj(
                i -> Records.ptr("_services._dns-sd._udp.local", "_service-" + i + "._tcp.local"))
            .toArray(DnsRecord[]::new);
    inject(types);
    watch("_services._dns-sd._udp." + ZONE, Type.PTR);
    advanceTo(900);
    List<DnsMessage> packets =
        wire.sent().stream().filter(VirtualLink.Sent::ipv4).map(VirtualLink.Sent::message).toList();
    assertThat(packets)
        .extracting(packet -> packet.has(Header.TC))
        .containsExactly(true, true, true, false);
    assertThat(packets).extracting(packet -> packet.questions().size()).containsExactly(1, 0, 0, 0);
    assertThat(packets.stream().flatMap(packet -> packet.answers().stream()))
        .containsExactly(types);
  }

  @Test
  void anotherHostsKnownAnswersAreNotCached() {
    inject(NEIGHBOUR, query(Question.of("prn.local", Type.A), FIRST));
    assertThat(counts.records).hasValue(0);
  }

  @Test
  void aQueryThatAnotherHostHasJustMadeInBothFamiliesIsSkipped() {
    Question question = Question.of(TYPE, Type.PTR);
    watch(BROWSE, Type.PTR);
    advanceTo(2900);
    inject(NEIGHBOUR, query(question));
    inject(VirtualLink.ipv6Of(NEIGHBOUR), query(question));
    advanceTo(6900);
    inject(NEIGHBOUR, query(question));
    advanceTo(14_900);
    inject(NEIGHBOUR, query(question, lobby[0]));
    inject(VirtualLink.ipv6Of(NEIGHBOUR), query(question, lobby[0]));
    advanceTo(16_000);
    assertThat(queryMillis(TYPE, Type.PTR))
        .map(millis -> millis / 1000)
        .containsExactly(0L, 1L, 7L, 15L);
  }

  @Test
  void aGoodbyeRemovesAfterASecondUnlessTheRecordComesAgain() {
    inject(FIRST, SECOND);
    RecordingListener listener = watch(HOST, Type.A);
    advanceTo(2000);
    inject(FIRST.withTtl(0), SECOND.withTtl(0));
    advanceTo(2999);
    inject(SECOND);
    assertThat(listener.records()).hasSize(2);
    advanceTo(3020);
    assertThat(listener.events()).containsExactly("=10,11", "-10+");
  }

  @Test
  void aUniqueRecordThatReturnsUnannouncedAfterItsGoodbyeIsFound() {
    MdnsResponderModel device = device(FIRST);
    RecordingListener listener = watch(HOST, Type.A);
    seconds(10);
    device.withdraw(FIRST);
    seconds(10);
    device.holding(SECOND);
    seconds(10);
    assertThat(listener.events()).containsExactly("=10", "-10+", "-+11");
  }

  @Test
  void aFlushAddsAtOnceAndRemovesASecondLater() {
    MdnsResponderModel device = device(FIRST);
    RecordingListener listener = watch(HOST, Type.A);
    advanceTo(5000);
    device.replace(FIRST, SECOND);
    advanceTo(5999);
    assertThat(listener.events()).containsExactly("=10", "-+11");
    advanceTo(6020);
    assertThat(listener.events()).containsExactly("=10", "-+11", "-10+");
  }

  @Test
  void aFlushSparesRecordsOfTheLastSecondAndOfOtherTypes() {
    inject(address("prn", "2001:db8::1"));
    seconds(2);
    inject(flushing(FIRST));
    time.advanceMillis(900);
    inject(flushing(SECOND));
    seconds(5);
    assertThat(ask(HOST, Type.ANY).answers()).hasSize(3);
  }

  @Test
  void theFlushBitIsNoPartOfARecordsIdentity() {
    inject(FIRST, flushing(FIRST));
    assertThat(ask(HOST, Type.A).reply.answers())
        .extracting(DnsRecord::dnsClass)
        .containsExactly(DClass.IN);
  }

  @Test
  void aFlushBitOnAServicesPtrRemovesNoNeighbour() {
    device(lobby);
    RecordingListener listener = browse();
    seconds(5);
    inject(
        Stream.of(printer("Hall", "hall", "192.0.2.20"))
            .map(MdnsResponderModel::flushing)
            .toArray(DnsRecord[]::new));
    seconds(3);
    assertThat(listener.records()).hasSize(2);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void anAuditAsksWithoutTheKnownAnswerAndRemovesAfterTenSilentSeconds() {
    device(lobby);
    MdnsResponderModel gone = device(printer("Hall", "hall", "192.0.2.20"));
    RecordingListener listener = browse();
    advanceTo(40_000);
    gone.setPlugged(false);
    wire.sent().clear();
    listener.watch.audit();
    advanceTo(49_999);
    assertThat(queries(TYPE, Type.PTR))
        .hasSize(3)
        .allSatisfy(
            sent ->
                assertThat(texts(sent.message().answers()))
                    .noneMatch(text -> text.startsWith("Hall")));
    assertThat(listener.records()).hasSize(2);
    advanceTo(50_020);
    assertThat(texts(listener)).containsExactly(LOBBY);
  }

  @ParameterizedTest
  @ValueSource(strings = {"link-local", "none"})
  void anUnpluggedPrinterLeavesWithinAboutTwoMinutesAndIsFoundAgain(String hide) {
    configure("hide", hide);
    MdnsResponderModel device = device(lobby);
    RecordingListener listener = browse();
    seconds(5000);
    device.setPlugged(false);
    seconds(135);
    assertThat(listener.records()).isEmpty();
    device.setPlugged(true);
    seconds(135);
    assertThat(texts(listener)).containsExactly(LOBBY);
  }

  @Test
  void twoUnansweredQueriesOfOthersRemoveARecordWithoutAQueryOfOurs() {
    inject(FIRST);
    askAsNeighbourTwice(NEIGHBOUR, query(Question.of("prn.local", Type.A)));
    seconds(9);
    assertThat(counts.records).hasValue(1);
    seconds(2);
    assertThat(counts.records).hasValue(0);
    assertThat(wire.sent()).isEmpty();
  }

  @Test
  void queriesThatExpectNoMulticastAnswerRemoveNothing() {
    inject(FIRST);
    Question question = Question.of("prn.local", Type.A);
    askAsNeighbourTwice(NEIGHBOUR, query(question, FIRST));
    askAsNeighbourTwice(
        NEIGHBOUR, query(new Question(question.name(), Type.A, 0x8000 | DClass.IN)));
    askAsNeighbourTwice(NEIGHBOUR, DnsMessage.of(0, Header.TC, question, null).toBytes());
    askAsNeighbourTwice(VirtualNet.endpoint("192.0.2.99", 40_000), query(question));
    askAsNeighbourTwice(VirtualLink.ipv6Of(NEIGHBOUR), query(question));
    seconds(30);
    assertThat(counts.records).hasValue(1);
  }

  @Test
  void ourOwnQueriesComeBackAndAreNotTakenForAnothers() {
    watch(BROWSE, Type.PTR);
    seconds(100);
    assertThat(counts.get(LinkCounts.Event.PACKET_SENT)).isEqualTo(14);
    assertThat(counts.get(LinkCounts.Event.PACKET_RECEIVED)).isZero();
  }

  @Test
  void aLinkThatIsDownIsAnOutageAndItsReturnReconfirms() {
    device(lobby);
    MdnsResponderModel gone = device(printer("Hall", "hall", "192.0.2.20"));
    RecordingListener listener = browse();
    wire.setUp(false);
    gone.setPlugged(false);
    seconds(6000);
    assertThat(listener.outageKinds()).containsExactly(SourceOutage.Kind.UNREACHABLE);
    assertThat(ask(HOST, Type.A).failure).isEqualTo("the interface eth0 is down");
    wire.setUp(true);
    seconds(9);
    assertThat(listener.isLive()).isTrue();
    assertThat(listener.everRemoved()).isEmpty();
    seconds(2);
    assertThat(texts(listener.everRemoved())).containsExactly("Hall." + BROWSE + ".");
    assertThat(texts(listener)).containsExactly(LOBBY);
  }

  @Test
  void aWatchOnALinkThatIsNotThereYetIsNeverEmpty() {
    wire.setUp(false);
    device(lobby);
    RecordingListener listener = browse();
    seconds(60);
    wire.setUp(true);
    seconds(1);
    assertThat(listener.events()).containsExactly("UNREACHABLE", "=" + LOBBY);
  }

  @Test
  void responsesFromOtherPortsOrWithOtherCodesAreIgnored() {
    inject(VirtualNet.endpoint("192.0.2.99", 5354), response(FIRST));
    for (int flags :
        new int[] {Header.QR | Rcode.NXDOMAIN, Header.QR | Header.opcodeFlags(Opcode.UPDATE)}) {
      byte[] message = response(FIRST);
      Bytes.put16(message, Header.FLAGS_AT, flags);
      inject(NEIGHBOUR, message);
    }
    inject(NEIGHBOUR, Arrays.copyOf(response(FIRST), 20));
    assertThat(counts.records).hasValue(0);
    assertThat(counts.get(LinkCounts.Event.PACKET_IGNORED)).isEqualTo(4);
  }

  @Test
  void aResponseCountsWhateverItsIdQuestionsFlagsAndSourceAddress() {
    DnsMessage message =
        new DnsMessage(
            77,
            Header.QR | Header.TC | Header.RA,
            List.of(Question.of("other.local", Type.TXT)),
            List.of(FIRST),
            List.of(address("prn", "192.0.2.12")),
            List.of(SECOND),
            null);
    inject(VirtualNet.endpoint("203.0.113.9", 5353), message.toBytes());
    assertThat(ask(HOST, Type.A).answers()).containsExactly("192.0.2.10", "192.0.2.11");
  }

  @Test
  void namesInSrvDataMayBeCompressedAndABadRecordCostsNoOther() {
    WireWriter packet = new WireWriter().header(0, Header.QR).record(FIRST);
    packet
        .name(lobby[1].name())
        .u16(Type.SRV)
        .u16(DClass.IN)
        .i32(120)
        .u16(8)
        .u16(0)
        .u16(0)
        .u16(631)
        .name(FIRST.name());
    packet.name(FIRST.name()).u16(Type.NSEC).u16(DClass.IN).i32(120).u16(2).u16(0xffff);
    packet.record(new DnsRecord(FIRST.name(), Type.A, DClass.IN, 120, new byte[5]));
    packet.record(new DnsRecord(FIRST.name(), Type.TXT, DClass.IN, 120, new byte[] {9, 1}));
    packet.record(new DnsRecord(lobby[1].name(), Type.TXT, DClass.IN, 120, new byte[0]));
    packet.set16(Header.ANSWER_COUNT_AT, 6);
    inject(NEIGHBOUR, packet.toBytes());
    assertThat(ask(LOBBY, Type.ANY).answers())
        .containsExactly("0 0 631 prn.office.example.", "\"\"");
    assertThat(counts.get(LinkCounts.Event.RECORD_DROPPED)).isEqualTo(3);
  }

  @Test
  void devicesOfEitherFamilyAreMergedAndARecordEndsOnlyInBoth() {
    device(lobby).onlyIn(false);
    device(printer("Hall", "hall", "192.0.2.20")).onlyIn(true);
    RecordingListener listener = browse();
    inject(lobby);
    inject(lobby[0].withTtl(0));
    seconds(300);
    assertThat(listener.records()).hasSize(2);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aGoodbyeThatIsLostInOneFamilyCostsTenSeconds() {
    MdnsResponderModel device = device(lobby);
    RecordingListener listener = browse();
    device.setPlugged(false);
    inject(lobby[0].withTtl(0));
    time.advanceMillis(11_020);
    assertThat(listener.records()).isEmpty();
  }

  @Test
  void aSubtypesEndLeavesTheService() {
    DnsRecord subtype = Records.ptr("_universal._sub." + TYPE, "Lobby." + TYPE);
    MdnsResponderModel device = device(lobby).holding(subtype);
    RecordingListener airPrint = watch("_universal._sub." + BROWSE, Type.PTR);
    RecordingListener all = browse();
    device.withdraw(subtype);
    seconds(300);
    assertThat(airPrint.events()).containsExactly("=" + LOBBY, "-" + LOBBY + "+");
    assertThat(all.events()).containsExactly("=" + LOBBY);
  }

  private void askAsNeighbourTwice(IpEndpoint from, byte[] query) {
    for (int i = 0; i < 2; i++) {
      seconds(2);
      inject(from, query);
    }
  }

  /** With an ID, as our own has none and would otherwise be the same bytes. */
  private static byte[] query(Question question, DnsRecord... known) {
    return DnsMessage.of(1, 0, question, null).withAnswers(List.of(known)).toBytes();
  }
}

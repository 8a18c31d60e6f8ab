package io.llqgateway.internal.source.mdns;

import static io.llqgateway.internal.testkit.MdnsResponderModel.flushing;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.fail;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.source.LinkCounts;
import io.llqgateway.internal.source.LinkUrl;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.MdnsResponderModel;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualLink;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** What endless names and chatty devices can cost. */
class LinkLimitsTest extends MdnsRig {
  private static final String LONG = ("x".repeat(60) + ".").repeat(2);

  @Test
  void endlessNamesCostTwentyPacketsASecondAndStopNoRefresh() {
    device(lobby);
    RecordingListener listener = browse();
    List<Outcome> outcomes = new ArrayList<>();
    advanceTo(90_000);
    for (int i = 0; i < 20_000; i++) {
      outcomes.add(start(Question.of(LONG + i + "." + ZONE, Type.TXT)));
      time.advanceMillis(2);
      assertThat(counts.questions.get()).isLessThan(Querier.MAX_WAITING_QUERIES + 10);
    }
    assertThat(ask(LOBBY, Type.SRV).answers()).as("what is cached is still served").hasSize(1);
    seconds(10);
    List<VirtualLink.Sent> sent = wire.sent();
    for (int i = 20; i < sent.size(); i++) {
      assertThat(sent.get(i).at().minus(sent.get(i - 20).at()))
          .isGreaterThanOrEqualTo(Duration.ofSeconds(1));
    }
    assertThat(listener.events()).containsExactly("=" + LOBBY);
    Set<DnsName> asked =
        sent.stream()
            .flatMap(each -> each.message().questions().stream())
            .map(question -> question.name().moved(LinkNames.LOCAL, DnsName.parse(ZONE)))
            .collect(Collectors.toSet());
    List<Outcome> denied = outcomes.stream().filter(outcome -> outcome.failure == null).toList();
    assertThat(denied)
        .hasSizeGreaterThan(1000)
        .as("only what was sent is denied")
        .allMatch(outcome -> asked.contains(outcome.reply.questions().get(0).name()));
    assertThat(counts.get(LinkCounts.Event.QUESTION_REFUSED))
        .isPositive()
        .isEqualTo(outcomes.size() - denied.size());
  }

  @Test
  void questionsThatWaitTogetherSharePackets() {
    IntStream.range(0, 100).forEach(i -> watch("host" + i + "." + ZONE, Type.A));
    advanceTo(500);
    assertThat(wire.sent().size()).isLessThanOrEqualTo(2 * 3);
    assertThat(wire.sent().stream().mapToInt(sent -> sent.message().questions().size()).sum())
        .isEqualTo(2 * 100);
  }

  @Test
  void aWatchWithoutAPlaceOrATurnIsAnOutageUntilItHasOne() {
    List<RecordingListener> listeners =
        IntStream.rangeClosed(0, Querier.MAX_WATCHES)
            .mapToObj(i -> watch(LONG + i + "." + ZONE, Type.TXT))
            .toList();
    RecordingListener unplaced = listeners.get(Querier.MAX_WATCHES);
    seconds(4);
    assertThat(unplaced.events()).containsExactly("FULL");
    assertThat(listeners)
        .extracting(RecordingListener::outage)
        .contains(SourceOutage.Kind.FULL, (SourceOutage.Kind) null);
    assertThat(listeners.stream().filter(each -> each.outage() != null).count())
        .isGreaterThan(1000);
    listeners.get(0).watch.close();
    seconds(150);
    assertThat(listeners.subList(1, listeners.size())).allMatch(RecordingListener::isLive);
  }

  @Test
  void aChattyDeviceFillsTheCacheWithoutPushingOutWhatIsFollowed() {
    device(lobby);
    RecordingListener listener = browse();
    for (int i = 0; i < LinkCache.MAX_RECORDS + 500; i++) {
      inject(DnsRecord.pointing(DnsName.parse(i + ".local"), Type.PTR, 120, LinkNames.LOCAL));
    }
    assertThat(counts.records).hasValue(LinkCache.MAX_RECORDS);
    assertThat(counts.get(LinkCounts.Event.RECORD_DROPPED)).isEqualTo(500 + lobby.length);
    device().announce(MdnsResponderModel.printer("Hall", "hall", "192.0.2.20"));
    seconds(1);
    assertThat(listener.records()).hasSize(2);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void largeRecordsAndOneNamesRecordsAreBounded() {
    for (int i = 0; i < 2000; i++) {
      inject(
          new DnsRecord(
              DnsName.parse("one.local"),
              Type.A,
              DClass.IN,
              120,
              new WireWriter().i32(i).toBytes()));
    }
    assertThat(counts.records).hasValue(LinkCache.MAX_RECORDS_PER_NAME);
    for (int i = 0; i < 1000; i++) {
      inject(new DnsRecord(DnsName.parse(i + ".local"), Type.NULL, DClass.IN, 120, new byte[8000]));
    }
    assertThat(counts.records.get()).isBetween(500, LinkCache.MAX_BYTES / 8000);
  }

  @Test
  void aSetThatDoesNotFitIsAnOutageUntilItDoes() {
    RecordingListener listener = watch("one." + ZONE, Type.A);
    seconds(1);
    inject(
        IntStream.rangeClosed(0, LinkCache.MAX_RECORDS_PER_NAME)
            .mapToObj(
                i ->
                    new DnsRecord(
                        DnsName.parse("one.local"),
                        Type.A,
                        DClass.IN,
                        30,
                        new WireWriter().u16(0xc633).u16(i).toBytes()))
            .toArray(DnsRecord[]::new));
    assertThat(ask("one." + ZONE, Type.A).failure).contains("no room");
    device(address("one", "192.0.2.1"));
    seconds(61);
    assertThat(listener.events()).containsExactly("=", "FULL", "=1");
  }

  @Test
  void aTinyTtlCausesNoStormAndAHugeOneDoesNotLast() {
    device(lobby[3].withTtl(1));
    RecordingListener tiny = watch("prn." + ZONE, Type.A);
    inject(flushing(address("old", "192.0.2.9").withTtl(-1)));
    RecordingListener huge = watch("old." + ZONE, Type.A);
    seconds(100);
    assertThat(queries("prn.local", Type.A).size()).isBetween(10, 13);
    assertThat(tiny.events()).containsExactly("=10");
    seconds(4401);
    assertThat(huge.events()).containsExactly("=9", "-9+");
  }

  @Test
  void linksNeverMixAndClosingLeavesNothingBehind() {
    new MdnsResponderModel(time, net.link("eth1"), "198.51.100.10").announce(lobby);
    assertThat(browse().events()).containsExactly("=");
    Outcome waiting = start(Question.of(LOBBY, Type.TXT));
    inject(lobby[3]);
    source.close();
    link.close();
    wire.sent().clear();
    seconds(100);
    assertThat(waiting.failure).isNotNull();
    assertThat(wire.sent()).isEmpty();
    assertThat(wire.members()).isZero();
    assertThat(counts.questions.get() + counts.records.get()).isZero();
  }

  /** Keeps so many queries for new names waiting, as a client may that is at its own limit. */
  private void keepAsking(int waiting, String prefix) {
    int[] asked = {0};
    Runnable[] next = new Runnable[1];
    next[0] =
        () ->
            source.answer(
                Question.of(prefix + asked[0]++ + "." + ZONE, Type.TXT),
                Callbacks.of(reply -> next[0].run(), reason -> next[0].run()));
    IntStream.range(0, waiting).forEach(i -> next[0].run());
  }

  @Test
  void endlessQueriesDelayNoSubscription() {
    device(lobby);
    keepAsking(2000, LONG);
    seconds(2);

    assertThat(browse().events()).containsExactly("=" + LOBBY);
  }

  @Test
  void aSubscriptionDoesNotWaitBehindAQueryForTheSameQuestion() {
    keepAsking(2000, LONG);
    String name = LONG + "longer-than-the-others." + ZONE;
    start(Question.of(name, Type.TXT));
    seconds(1);
    RecordingListener listener = watch(name, Type.TXT);
    seconds(1);

    assertThat(listener.events()).containsExactly("=");
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 30, 61})
  void oneClientsQueriesLeaveRoomForAnothers(int labelLength) {
    keepAsking(256, labelLength == 0 ? "" : ("x".repeat(labelLength) + ".").repeat(3));
    for (int i = 0; i < 10; i++) {
      device(address("host" + i, "192.0.2.77"));
      time.advanceMillis(1300);
      Outcome outcome = ask("host" + i + "." + ZONE, Type.A);
      assertThat(outcome.took).isLessThan(Duration.ofSeconds(1));
      assertThat(outcome.answers()).containsExactly("192.0.2.77");
    }
  }

  @Test
  void queriesForOneQuestionShareOnePlaceAndOneWait() {
    Question absent = Question.of("absent." + ZONE, Type.TXT);
    Outcome first = start(absent);
    seconds(4);
    source
        .answer(absent, Callbacks.of(reply -> fail("it was cancelled"), reason -> fail(reason)))
        .cancel();
    List<Outcome> later =
        Stream.generate(() -> start(absent)).limit(Querier.MAX_WAITING_QUERIES).toList();
    seconds(3);

    assertThat(first.took).isEqualTo(Duration.ofSeconds(6));
    assertThat(later)
        .allMatch(each -> each.failure == null && Duration.ofSeconds(2).equals(each.took));
    assertThat(counts.questions).hasValue(0);
  }

  @Test
  void repeatedQueriesForAnyTypeCostOneSeries() {
    device(lobby);
    for (int i = 0; i < 20; i++) {
      assertThat(ask(BROWSE, Type.ANY).answers()).containsExactly(LOBBY);
    }

    assertThat(queries("_ipp._tcp.local", Type.ANY)).hasSize(1);
  }

  @Test
  void theAddressesOfAHostAreReadOnceForAllItsServices() {
    List<DnsRecord> services =
        IntStream.range(0, 100)
            .mapToObj(i -> Records.of(i + "._ipp._tcp.local", Type.SRV, "0 0 631 prn.local."))
            .toList();
    List<Question> read = new ArrayList<>();

    List<DnsRecord> shown =
        RecordFilter.of(LinkUrl.parse("eth0", Map.of()))
            .shown(
                services,
                question -> {
                  read.add(question);
                  return List.of(lobby[3]);
                });

    assertThat(shown).isEqualTo(services);
    assertThat(read).doesNotHaveDuplicates();
  }
}

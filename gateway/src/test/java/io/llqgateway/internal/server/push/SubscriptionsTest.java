package io.llqgateway.internal.server.push;

import static io.llqgateway.internal.testkit.PushBytes.REMOVE;
import static io.llqgateway.internal.testkit.PushBytes.hex;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.push.PushSource;
import io.llqgateway.internal.testkit.Garbage;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import java.lang.ref.WeakReference;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class SubscriptionsTest extends PushServerRig {
  private static final DnsRecord ALIAS = Records.of("a.test", Type.CNAME, "b.test.");

  @Test
  void acceptsAnEmptyNameAndPushesAddsTtlChangesAndSingleRemoves() {
    set(A);
    PushClientModel client = subscribed(A);
    assertThat(client.received()).hasSize(2).endsWith(hex("0002 b000 H"));
    set(A, TWO);
    set(A, ONE);
    set(A, ONE.withTtl(7));
    set(A);
    assertThat(client.received()).hasSize(6);
    assertThat(client.changes())
        .containsExactly(TWO, TWO, ONE, ONE, ONE)
        .map(DnsRecord::ttl)
        .containsExactly(120, REMOVE, 120, 7, REMOVE);
  }

  @Test
  void holdsTheResponseUntilTheFirstAnswersWithoutHoldingOthers() {
    set(TXT);
    PushClientModel client = subscribed(A, TXT);
    time.advanceMillis(4999);
    assertThat(client.rcode(TXT)).isZero();
    assertThat(client.rcode(A)).isNull();
    set(A, ONE);
    time.advanceMillis(10_000);
    assertThat(client.received()).endsWith(hex("0002 b000 H"), PushBytes.push(List.of(ONE)));
  }

  @Test
  void answersServfailWhenNoAnswersComeAndKeepsTheSession() {
    PushClientModel client = subscribed(A);
    time.advanceMillis(5000);
    assertThat(client.received()).endsWith(hex("0002 b002 H 0002 0004 00001388"));
    set(A, ONE);
    client.subscribe(A);
    time.settle();
    assertThat(client.view(A)).containsExactly(ONE);
  }

  @Test
  void aSlowQuestionIsStillFollowedWhenItsRefusedClientAsksAgain() {
    settings = settings.with(Options.LINGER, "0s");
    PushClientModel client = subscribed(A);
    time.advanceMillis(7000);
    set(A, ONE);
    time.advanceMillis(3000);
    client.subscribe(A);
    time.settle();
    assertThat(client.view(A)).containsExactly(ONE);
    assertThat(upstream.opened()).isOne();
  }

  @Test
  void answersServfailAtOnceWhenTheFeedIsUnavailableAndBareToApple() {
    PushClientModel client = connect(true);
    client.subscribe(A);
    time.settle();
    upstream.listener(A).lost(new SourceOutage(SourceOutage.Kind.REFUSED, "no"));
    time.settle();
    assertThat(client.received()).containsExactly(hex("0001 b002 H"));
  }

  @Test
  void theInactivityTimeoutRunsOnceWeHaveEndedTheLastSubscription() {
    set(A, ONE);
    PushClientModel edge = subscribed();
    edge.keepalive(15_000, 3_600_000);

    time.settle();
    edge.stream().send(hex("0009 3000 H 0040 000c 0161047465737400 0001 0001 f8a1 0000"));
    time.advanceMillis(70_000);
    upstream.listener(A).lost(new SourceOutage(SourceOutage.Kind.UNREACHABLE, "down"));
    time.advanceMillis(5000);
    assertThat(edge.received()).endsWith(hex("0009 b002 H 0002 0004 00001388"));
    assertAbortedAfter(60_000, edge);
    // The model does not know of the subscription, whose responses it has noted as stray.
    edge.violations().removeIf("a response matches no request"::equals);
  }

  @Test
  void anOldSetIsFreeOnceItsLastSlowClientHasCaughtUp() {
    set(A);
    PushClientModel slow = subscribed(A);
    subscribed(A);
    slow.stream().setReading(false);
    WeakReference<RecordSet> old =
        new WeakReference<>(
            report(IntStream.range(0, 20).mapToObj(i -> bulky(i, 4000)).toArray(DnsRecord[]::new)));
    time.settle();
    set(A, ONE);
    assertThat(context.admission().backlog().held()).isGreaterThan(80_000);
    assertThat(Garbage.isCollected(old)).isFalse();

    slow.stream().setReading(true);
    time.settle();

    assertThat(context.admission().backlog().held()).isZero();
    assertThat(Garbage.isCollected(old)).isTrue();
  }

  @Test
  void aRefusedSetIsFreeAtOnce() {
    settings = settings.with(Options.MAX_LIVE_BYTES, "32k");
    PushClientModel client = subscribed(A);
    WeakReference<RecordSet> refused = new WeakReference<>(report(bulky(1, 40_000)));
    time.settle();
    assertThat(client.rcode(A)).isEqualTo(Rcode.SERVFAIL);
    assertThat(Garbage.isCollected(refused)).isTrue();
  }

  /** Unlike {@link #set}, this keeps no reference to the records. */
  private RecordSet report(DnsRecord... records) {
    RecordSet set = RecordSet.of(records);
    upstream.listener(A).changed(set);
    return set;
  }

  @ParameterizedTest
  @CsvSource({"NO_UPSTREAM,no_upstream", "UNSUPPORTED,unsupported"})
  void refusesWhatNoUpstreamCanDeliver(Coverage lacking, String reason) {
    upstream.coverage = lacking;
    assertThat(subscribed(ANY).rcode(ANY)).isEqualTo(Rcode.REFUSED);
    assertThat(meters.get("llq.gateway.refusals").tag("reason", reason).counter().count()).isOne();
  }

  @Test
  void refusesBeyondTheLimitsAndTheSetupRate() {
    settings =
        settings
            .with(Options.LIMIT_EXEMPT, "192.0.2.0/24")
            .with(Options.MAX_SUBSCRIPTIONS_PER_SESSION, "1")
            .with(Options.SETUP_RATE, "1");
    set(A);
    PushClientModel client = subscribed(A, TXT);
    assertThat(client.received()).contains(hex("0003 b002 H 0002 0004 0000ea60"));
    assertThat(Stream.generate(() -> subscribed(A).rcode(A)).limit(5))
        .startsWith(0)
        .endsWith(Rcode.SERVFAIL);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void takesBothFormsOfUnsubscribeAndIgnoresAnUnknownId(boolean apple) {
    set(A, ONE);
    PushClientModel client = connect(apple);
    client.subscribe(A);
    time.settle();
    client.unsubscribe(A);
    assertThat(exchange(client, hex("0000 3000 H 0042 0002 0063"))).isEmpty();
    assertThat(upstream.watched()).isEmpty();
    client.subscribe(A);
    time.settle();
    assertThat(client.view(A)).containsExactly(ONE);
  }

  @Test
  void stillAnswersASubscribeThatIsCancelledWhileHeld() {
    assertThat(exchange(subscribed(A), hex("0000 3000 H 0042 0002 0002")))
        .containsExactly(hex("0002 b000 H"));
  }

  @Test
  void sendsAChangeOnceThoughSeveralSubscriptionsMatch() {
    List<Question> all = List.of(A, ANY, TXT);
    all.forEach(this::set);
    PushClientModel client = subscribed(A, ANY, TXT);
    set(A, ONE);
    set(ANY, ONE);
    all.forEach(question -> set(question, ALIAS));
    all.forEach(this::set);
    assertThat(client.changes())
        .containsExactly(ONE, ALIAS, ONE, ALIAS)
        .map(DnsRecord::isRemove)
        .containsExactly(false, false, true, true);
  }

  @Test
  void overlappingFeedsThatChangeAtDifferentMomentsLeaveTheClientRight() {
    List<Question> questions = List.of(A, ANY, TXT, new Question(A.name(), Type.A, DClass.ANY));
    List<DnsRecord> data = List.of(ONE, TWO, Records.of("a.test", Type.TXT, "x"));
    Random random = new Random(1);
    questions.forEach(this::set);
    PushClientModel client = subscribed();
    Set<Question> live = new LinkedHashSet<>();
    for (int round = 0; round < 300; round++) {
      List<DnsRecord> truth = List.of();
      for (int step = 0; step < 4; step++) {
        // A name has an alias or data, never both (RFC 1034 §3.6.2).
        List<DnsRecord> pool = random.nextInt(3) == 0 ? List.of(ALIAS) : data;
        truth =
            pool.stream()
                .filter(record -> random.nextBoolean())
                .map(record -> record.withTtl(1 + random.nextInt(2)))
                .toList();
        Question question = questions.get(random.nextInt(questions.size()));
        upstream.set(question, truth.stream().filter(question::isAnsweredBy).toList());
        Question toggled = questions.get(random.nextInt(questions.size()));
        if (live.add(toggled)) {
          client.subscribe(toggled);
        } else {
          live.remove(toggled);
          client.unsubscribe(toggled);
        }
        time.settle();
      }
      for (Question question : questions) {
        set(question, truth.stream().filter(question::isAnsweredBy).toArray(DnsRecord[]::new));
      }
      for (Question question : live) {
        assertThat(client.view(question))
            .map(DnsRecord::toString)
            .containsExactlyInAnyOrderElementsOf(
                truth.stream().filter(question::isAnsweredBy).map(DnsRecord::toString).toList());
      }
    }
  }

  @Test
  void splitsALargeSetIntoMessagesThatApplesClientTakes() {
    List<DnsRecord> records = IntStream.range(0, 400).mapToObj(i -> bulky(i, 50)).toList();
    upstream.set(A, records);
    PushClientModel client = connect(true);
    client.subscribe(A);
    time.settle();
    assertThat(client.view(A)).containsExactlyElementsOf(records);
    assertThat(client.received())
        .filteredOn(message -> PushBytes.primary(message) == 0x41)
        .hasSize(3);
  }

  @Test
  void leavesOutOnlyARecordThatNoPushCanHold() {
    DnsRecord largest = bulky(1, 16_382 - 34);
    set(A, ONE, largest, bulky(2, 16_383 - 34));
    assertThat(subscribed(A).view(A)).containsExactlyInAnyOrder(ONE, largest);
  }

  @Test
  void encodesOnceAndFansOutInSlicesThatMissNobody() {
    set(A);
    List<PushClientModel> clients = Stream.generate(() -> subscribed(A)).limit(600).toList();
    sent.clear();
    List<byte[]> firstSlice = new ArrayList<>();
    onSend =
        () -> {
          onSend = () -> {};
          // Runs between the first slice and the second.
          host.loop()
              .execute(
                  () -> {
                    firstSlice.addAll(sent);
                    connections.subList(0, 100).forEach(Connection::ended);
                    upstream.set(A, List.of(TWO));
                  });
        };
    set(A, ONE);
    assertThat(firstSlice)
        .hasSize(256)
        .allSatisfy(message -> assertThat(message).isSameAs(sent.get(0)));
    assertThat(clients.subList(100, 600)).allMatch(client -> client.view(A).equals(List.of(TWO)));
  }

  @Test
  void aClientThatStopsReadingCatchesUpByDifferenceAndDelaysNobody() {
    set(A);
    PushClientModel slow = subscribed(A);
    PushClientModel quick = subscribed(A);
    slow.stream().setReading(false);
    IntStream.range(0, 500).forEach(i -> set(A, bulky(i, 4000)));
    set(A, ONE);
    assertThat(quick.view(A)).containsExactly(ONE);
    slow.stream().setReading(true);
    time.settle();
    assertThat(slow.view(A)).containsExactly(ONE);
    assertThat(slow.received()).hasSizeLessThan(20);
  }

  @Test
  void aClientThatNeverReadsAgainIsDropped() {
    set(A);
    PushClientModel slow = subscribed(A);
    slow.stream().setReading(false);
    IntStream.range(0, 20).forEach(i -> set(A, bulky(i, 4000)));
    assertAbortedAfter(60_000, slow);
  }

  @Test
  void anEdgeNeverTakesAHubWithoutAnswersForAnEmptySet() {
    InetSocketAddress hub = host.at(853).toSocketAddress();
    Source edge =
        PushSource.KIND.create(
            new SourceEnvironment(
                clientHost, new DnsClient(clientHost), SourceEnvironment.Role.CLIENT),
            new SourceConfig(
                hub,
                TLS,
                new DnsServer(hub, TLS),
                ServerPolicy.CONFIGURED,
                Duration.ofSeconds(30),
                SourceObserver.NONE));
    RecordingListener received = RecordingListener.open(edge, A);
    time.advanceMillis(120_000);
    set(A, ONE);
    time.advanceMillis(7000);
    set(A, TWO);
    assertThat(received.events()).containsExactly("UNREACHABLE", "=1", "-1+2");
    edge.close();
  }

  @Test
  void aSessionHasOnlySoManySubscriptionsAtOneName() {
    settings =
        settings
            .with(Options.LIMIT_EXEMPT, "192.0.2.0/24")
            .with(Options.MAX_SUBSCRIPTIONS_PER_NAME, "2");
    Question elsewhere = Question.of("b.test", Type.A);
    List<Question> questions = List.of(A, TXT, ANY, elsewhere);
    questions.forEach(this::set);

    PushClientModel client = subscribed(A, TXT, ANY, elsewhere);

    assertThat(questions)
        .map(client::rcode)
        .containsExactly(Rcode.NOERROR, Rcode.NOERROR, Rcode.SERVFAIL, Rcode.NOERROR);
  }
}

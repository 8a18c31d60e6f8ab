package io.llqgateway.internal.server.push;

import static io.llqgateway.internal.testkit.PushBytes.hex;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.AppleClientCache;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Records;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Type;

/** What a client gets that has sent no Keepalive, as Apple's older one never does. */
class AppleClientTest extends PushServerRig {
  private final AppleClientCache cache = new AppleClientCache(host.loop()::nowNanos);

  private PushClientModel browsing(Question... questions) {
    PushClientModel client = connect(cache);
    Arrays.stream(questions).forEach(client::subscribe);
    time.settle();
    return client;
  }

  private void assertHoldsThroughout(Duration span, PushClientModel client, DnsRecord... records) {
    for (long second = 0; second < span.toSeconds(); second++) {
      time.advanceMillis(1000);
      assertThat(client.view(A)).as("after %d s", second).containsExactlyInAnyOrder(records);
    }
  }

  @Test
  void anIdleSessionStaysOpenUntilConnectionsAreScarceAndIsThenClosed() {
    set(A, ONE);
    PushClientModel client = browsing(A);
    client.unsubscribe(A);
    time.advance(Duration.ofHours(5));
    client.subscribe(A);
    time.settle();
    assertThat(client.rcode(A)).isZero();

    client.unsubscribe(A);
    settings = settings.with(Options.MAX_CONNECTIONS, "1");
    context.admission().openConnection();
    time.advanceMillis(60_000);
    context.admission().closeConnection();
    assertThat(client.closeReason()).isEqualTo(CLOSED);
  }

  @Test
  void stoppingClosesAtOnceWithoutARetryDelay() {
    set(A, ONE);
    PushClientModel client = browsing(A, TXT);
    client.received().clear();
    connections.forEach(Connection::drain);
    time.settle();
    assertThat(client.received()).isEmpty();
    assertThat(client.closeReason()).isEqualTo(CLOSED);
  }

  @ParameterizedTest
  @CsvSource({"10m,stall_timeout", "32k,max_backlog_bytes"})
  void aClientThatStopsReadingIsClosed(String budget, String reason) {
    settings = settings.with(Options.MAX_BACKLOG_BYTES, budget);
    set(A);
    PushClientModel client = browsing(A);
    client.stream().setReading(false);
    upstream.set(A, IntStream.range(0, 20).mapToObj(i -> bulky(i, 4000)).toList());
    time.settle();
    set(A, ONE);
    time.advanceMillis(60_000);
    assertThat(upstream.watched()).isEmpty();
    assertThat(meters.get("llq.gateway.drops").tag("reason", reason).counter().count()).isOne();
    client.stream().setReading(true);
    time.settle();
    assertThat(client.closeReason()).isEqualTo(CLOSED);
  }

  /** It sends no UNSUBSCRIBE before the session begins, so it can subscribe twice. */
  @Test
  void evenAFatalErrorGetsNoReset() {
    PushClientModel client = browsing(A);
    client.unsubscribe(A);
    client.subscribe(A);
    time.settle();
    assertThat(client.closeReason()).isEqualTo(CLOSED);
  }

  @ParameterizedTest
  @CsvSource({"1,false,240", "20,false,240", "20,true,240", "120,true,120", "86400,false,4"})
  void recordsThatWereCachedBeforeDoNotAgeOut(int ttl, boolean reconnect, int repeats) {
    set(A, ONE.withTtl(ttl));
    PushClientModel client = browsing(A);
    if (reconnect) {
      client.stream().close();
      client = browsing(A);
    } else {
      client.unsubscribe(A);
      client.subscribe(A);
      time.settle();
    }
    client.changes().clear();
    assertHoldsThroughout(Duration.ofHours(2), client, ONE);
    assertThat(client.changes()).hasSize(repeats).allMatch(add -> add.ttl() == Math.max(60, ttl));
  }

  @Test
  void repeatsFollowAShorterTtlAndEndWithTheRecord() {
    set(A, ONE.withTtl(3000), TWO.withTtl(3000));
    browsing(A).stream().close();
    PushClientModel client = browsing(A);
    set(A, ONE.withTtl(3000), TWO.withTtl(5));
    assertHoldsThroughout(Duration.ofMinutes(10), client, ONE, TWO);
    set(A, ONE.withTtl(3000));
    assertHoldsThroughout(Duration.ofHours(2), client, ONE);
  }

  @Test
  void repeatsWaitForAClientThatDoesNotRead() {
    settings = settings.with(Options.STALL_TIMEOUT, "1h");
    DnsRecord[] large =
        IntStream.range(0, 20).mapToObj(i -> bulky(i, 4000)).toArray(DnsRecord[]::new);
    set(A, large);
    browsing(A).stream().close();
    PushClientModel client = browsing(A);
    client.changes().clear();
    client.stream().setReading(false);
    time.advance(Duration.ofMinutes(30));
    client.stream().setReading(true);
    time.settle();
    assertThat(client.changes()).hasSize(2 * large.length);
    assertHoldsThroughout(Duration.ofMinutes(5), client, large);
  }

  @Test
  void aClientThatSendsAKeepaliveGetsTrueTtlsAndNoRepeats() {
    set(A, ONE.withTtl(5));
    browsing(A);
    PushClientModel conforming = subscribed(A);
    PushClientModel late = connect(true);
    late.subscribe(A);
    late.keepalive(15_000, 3_600_000);
    time.advance(Duration.ofHours(1));
    assertThat(conforming.changes()).map(DnsRecord::ttl).containsExactly(5);
    assertThat(late.changes()).hasSize(1);
  }

  @Test
  void anOutageAtAReconnectBringsNeitherAnErrorNorAnEmptySet() {
    set(A, ONE);
    set(TXT);
    browsing(A).stream().close();
    time.settle();
    upstream.forget(A);
    PushClientModel client = browsing(TXT, A);
    upstream.listener(A).lost(new SourceOutage(SourceOutage.Kind.UNREACHABLE, "down"));
    assertHoldsThroughout(Duration.ofMinutes(10), client, ONE);
    assertThat(client.rcode(A)).isNull();
    set(A, ONE);
    assertHoldsThroughout(Duration.ofMinutes(10), client, ONE);
    client.subscribe(ANY);
    assertThat(client.polls()).isFalse();
  }

  @Test
  void aResponseThatWaitsOutAnOutageIsRefusedAtTheFirstKeepalive() {
    PushClientModel client = browsing(A);
    time.advanceMillis(15_000);
    client.stream().send(hex("0009 3000 H 0001 0008 00003a98 0036ee80"));
    time.settle();
    assertThat(client.received()).endsWith(hex("0001 b002 H 0002 0004 00001388"));
    // Apple's client would not have sent the Keepalive.
    client.violations().clear();
  }

  @Test
  void subscriptionsBeyondTheTenthComeWithoutAHeaderAndAreServed() {
    List<Question> questions =
        IntStream.range(0, 25).mapToObj(i -> Question.of(i + ".test", Type.A)).toList();
    PushClientModel client = browsing(questions.toArray(Question[]::new));
    // The last ones have answers first, when no PUSH may be sent yet.
    for (int i = 24; i >= 0; i--) {
      set(questions.get(i), Records.of(i + ".test", Type.A, "192.0.2.1"));
    }
    assertThat(questions).allMatch(question -> client.view(question).size() == 1);
    assertThat(questions).filteredOn(question -> client.rcode(question) != null).hasSize(10);
    questions.forEach(client::unsubscribe);
    time.settle();
    assertThat(upstream.watched()).isEmpty();
  }

  @Test
  void aSubscribeWithoutAHeaderKeepsToTheLimits() {
    settings =
        settings
            .with(Options.LIMIT_EXEMPT, "192.0.2.0/24")
            .with(Options.MAX_SUBSCRIPTIONS_PER_SESSION, "12");
    PushClientModel client =
        browsing(
            IntStream.range(0, 25)
                .mapToObj(i -> Question.of(i + ".test", Type.A))
                .toArray(Question[]::new));
    assertThat(upstream.watched()).hasSize(12);
    assertThat(client.received()).isEmpty();
  }
}

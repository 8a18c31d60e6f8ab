package io.llqgateway.internal.source.push;

import static io.llqgateway.internal.testkit.PushBytes.hex;
import static io.llqgateway.internal.testkit.PushBytes.keepalive;
import static io.llqgateway.internal.testkit.PushBytes.message;
import static io.llqgateway.internal.testkit.PushBytes.retryDelay;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.RecordingListener;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Type;

class ClientSessionTest extends PushSourceRig {
  @Test
  void sendsKeepaliveFirstAndSharesOneSession() {
    start(false);
    origin.script(message -> true);
    follow(A);
    follow(B);
    assertThat(origin.received(1)).containsExactly(hex("0001 3000 H 0001 0008 00003a98 0036ee80"));
    assertThat(origin.received(0x40)).isEmpty();
    send(message(1, 0xb000, keepalive(15_000, 3_600_000)));
    assertThat(origin.received(0x40))
        .containsExactly(
            hex("0002 3000 H 0040 000c 0161047465737400 0001 0001"),
            hex("0003 3000 H 0040 000c 0162047465737400 0001 0001"));
    assertThat(origin.connections()).isOne();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "0000 b000 H",
        "0063 b000 H",
        "0002 b000 H",
        "0000 3000 H",
        "0000 3000 0001 0000 0000 0000 0001 0008 00003a98 0036ee80",
        "0000 3000 H f800 0000",
        "0000 3000 H 0001 0008 00003a98 0000270f",
        "0009 3000 H 0001 0008 00003a98 0036ee80",
        "0009 3000 H 0002 0004 00000001",
        "0009 3000 H 0040 000c 0161047465737400 0001 0001",
        "0000 3000 H 0040 000c 0161047465737400 0001 0001",
        "0000 3000 H 0042 0002 0002",
        "0000 3000 H 0043 0010 0161047465737400 0001 0001 c0000201",
        "0000 3000 H 0041 0000",
        "0000 3000 H 0041 0009 00",
        "0009 3000 H 0041 0016 0161047465737400 0001 0001 00000078 0004 c0000201",
        "0000 b000 H 0041 0016 0161047465737400 0001 0001 00000078 0004 c0000201",
        "0000 3000 H 0041 0016 0161047465737400 00ff 0001 00000078 0004 c0000201",
        "0000 3000 H 0041 0016 0161047465737400 0001 00ff ffffffff 0004 c0000201",
        "0000 3000 H 0041 0016 0161047465737400 0001 0001 fffffffe 0004 c0000201",
        "0009 8000 0000 0000 0000 0001 00 0029 04d0 00000000 0006 000b 0002 0064"
      })
  void abortsOnEveryFatalErrorAndShunsADiscoveredServerForAnHour(String fatal) {
    zone.add(ONE);
    start(false);
    RecordingListener log = follow(A);
    send(hex(fatal));
    assertThat(origin.closeReasons()).containsExactly(RESET);
    assertThat(log.events()).containsExactly("=1", "UNREACHABLE");
    assertGrowsAfter(3_600_000, origin::connections);
  }

  @Test
  void abortsOnAPushBeyondTheLargestSize() {
    start(true);
    follow(A);
    push(new DnsRecord(A.name(), Type.NULL, 1, 1, new byte[16_382 - 34]));
    assertThat(origin.closeReasons()).isEmpty();
    push(new DnsRecord(A.name(), Type.NULL, 1, 1, new byte[16_383 - 34]));
    assertThat(origin.closeReasons()).containsExactly(RESET);
  }

  @ParameterizedTest
  @CsvSource({
    "1,''",
    "1,0001 0008 00003a98 0036ee80 0001 0008 00003a98 0036ee80",
    "64,0001 0008 00003a98 0036ee80"
  })
  void abortsOnAResponseWithTheWrongKeepaliveTlvs(int request, String tlvs) {
    start(false);
    answer(request, 0xb000, tlvs);
    follow(A);
    assertThat(origin.closeReasons()).containsExactly(RESET);
  }

  @Test
  void declinesUnknownAndMalformedRequestsAndGoesOn() {
    start(false);
    follow(A);
    List<byte[]> replies = new ArrayList<>();
    origin.script(replies::add);
    send(hex("0007 3000 H f800 0000"));
    send(hex("0008 3000 0001 0000 0000 0000 f800 0000"));
    send(hex("0009 3000 H f800 0000 0003 0001 ff"));
    assertThat(replies.subList(0, 2)).containsExactly(hex("0007 b00b H"), hex("0008 b001 H"));
    assertThat(replies.get(2)).startsWith(hex("0009 b00b H 0003"));
    assertThat(origin.closeReasons()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(ints = {0xb001, 0xb004, 0xb00b, 0x8004})
  void takesAnErrorToTheFirstRequestForNoDso(int flags) {
    start(false);
    answer(1, flags, "");
    assertThat(follow(A).events()).containsExactly("UNSUPPORTED");
    assertThat(origin.received(0x40)).isEmpty();
    assertThat(follow(B).events()).containsExactly("UNSUPPORTED");
    assertGrowsAfter(3_600_000, origin::connections);
  }

  @ParameterizedTest
  @CsvSource({"false,1,30000", "true,1,5000", "true,64,30000"})
  void abortsWhenARequestGoesUnanswered(boolean configured, int request, long millis) {
    start(configured);
    origin.script(message -> PushBytes.primary(message) == request);
    RecordingListener log = follow(A);
    assertGrowsAfter(millis, origin.closeReasons()::size);
    assertThat(origin.closeReasons()).containsExactly(RESET);
    assertThat(log.events()).containsExactly("UNREACHABLE");
  }

  @Test
  void sendsKeepaliveAfterAQuietIntervalAsTheServerLastSetIt() {
    start(false);
    follow(A);
    send(message(0, 0x3000, keepalive(15_000, 10_000)));
    time.advanceMillis(6000);
    push(ONE);
    assertGrowsAfter(10_000, () -> origin.received(1).size());
    keepaliveInterval = Duration.ofHours(2);
    assertGrowsAfter(3_600_000, () -> origin.received(1).size());
  }

  @Test
  void isNeverSilentForLongerThanItsOwnLimitWhateverTheServerGrants() {
    start(false);
    follow(A);
    for (int i = 0; i < 3; i++) {
      assertGrowsAfter(120_000, () -> origin.received(1).size());
    }
  }

  @Test
  void closesGracefullyOnceInactiveAndReconnectsOnDemand() {
    start(false);
    RecordingListener log = follow(A);
    time.advanceMillis(100_000);
    log.watch.close();
    assertGrowsAfter(15_000, origin.closeReasons()::size);
    assertThat(origin.received(0x42)).containsExactly(hex("0000 3000 H 0042 0002 0002"));
    assertThat(origin.closeReasons()).containsExactly(GRACEFUL);
    assertThat(follow(B).events()).containsExactly("=");
  }

  @Test
  void appliesAShorterInactivityTimeoutToTheTimeAlreadyIdle() {
    start(false);
    follow(A).watch.close();
    time.advanceMillis(3000);
    send(message(0, 0x3000, keepalive(2000, 10_000)));
    assertThat(origin.closeReasons()).containsExactly(GRACEFUL);
  }

  @ParameterizedTest
  @CsvSource({"0,UNREACHABLE", "2,FULL", "5,REFUSED", "15,UNREACHABLE"})
  void obeysRetryDelayToTheMillisecond(int rcode, String outage) {
    zone.add(ONE);
    start(true);
    RecordingListener log = follow(A);
    send(message(0, 0x3000 | rcode, retryDelay(77_000)));
    assertThat(origin.closeReasons()).containsExactly(GRACEFUL);
    assertGrowsAfter(77_000, origin::connections);
    assertThat(log.events()).containsExactly("=1", outage, "=1");
  }

  @Test
  void retriesADiscoveredServerOnceAfterAFruitlessDrop() {
    start(false);
    origin.script(
        message -> {
          origin.dropSessions();
          return true;
        });
    follow(A);
    time.advance(Duration.ofMinutes(59));
    assertThat(origin.connections()).isEqualTo(2);
    time.advance(Duration.ofMinutes(2));
    assertThat(origin.connections()).isEqualTo(3);
  }

  @Test
  void findsASilentServerOfOurOwnByProbingAndReturnsWithinSeconds() {
    zone.add(ONE);
    start(true);
    RecordingListener log = follow(A);
    net.setIsolated("10.0.0.1", true);
    assertGrowsAfter(35_000, () -> log.events().size());
    time.advance(Duration.ofMinutes(10));
    net.setIsolated("10.0.0.1", false);
    time.advanceMillis(10_000);
    assertThat(log.events()).startsWith("=1", "UNREACHABLE").endsWith("=1").doesNotContain("=");
  }

  @Test
  void reportsABadCertificateAndNeverFallsBack() {
    tls = new TlsPeer("other.test", null);
    start(true);
    RecordingListener log = follow(A);
    time.advanceMillis(60_000);
    assertThat(log.events()).containsExactly("UNTRUSTED");
    assertThat(origin.connections()).isZero();
  }

  @ParameterizedTest
  @CsvSource({
    "1,300,REFUSED",
    "2,60,UNREACHABLE",
    "3,300,REFUSED",
    "4,3600,UNSUPPORTED",
    "5,300,REFUSED",
    "11,3600,UNSUPPORTED"
  })
  void aDiscoveredServersErrorHoldsBackEverySubscribeButKeepsTheSession(
      int rcode, long seconds, String outage) {
    start(false);
    RecordingListener kept = follow(A);
    answer(0x40, 0xb000 | rcode, "");
    assertThat(follow(B).events()).containsExactly(outage);
    behave();
    RecordingListener waiting = follow(Question.of("c.test", Type.A));
    assertGrowsAfter(seconds * 1000, () -> origin.received(0x40).size());
    assertThat(waiting.events()).containsExactly(outage, "=");
    assertThat(kept.events()).containsExactly("=");
  }

  @ParameterizedTest
  @CsvSource({"true,2", "false,9"})
  void aConfiguredServersErrorOrNotauthDelaysOnlyThatQuestion(boolean configured, int rcode) {
    start(configured);
    answer(0x40, 0xb000 | rcode, retryDelay(7000));
    RecordingListener refused = follow(A);
    behave();
    assertThat(follow(B).events()).containsExactly("=");
    assertGrowsAfter(7000, () -> refused.events().size());
    assertThat(refused.events()).endsWith("=");
  }

  @Test
  void takesASecondResponseAsTheEndOfTheSubscription() {
    start(true);
    answer(0x40, 0xb000, "0040 0000 f800 0001 00");
    RecordingListener log = follow(A);
    send(hex("0002 b002 H"));
    behave();
    time.advanceMillis(250);
    assertThat(log.events()).containsExactly("=", "UNREACHABLE", "=");
    assertThat(origin.connections()).isOne();
  }

  @Test
  void expectsTheResponseToASubscribeThatItHasCancelled() {
    start(true);
    origin.script(message -> PushBytes.primary(message) == 0x40);
    RecordingListener log = follow(A);
    log.watch.close();
    send(hex("0002 b000 H"));
    push(ONE);
    assertThat(log.events()).isEmpty();
    assertThat(origin.closeReasons()).isEmpty();
    assertThat(activities).contains(SourceObserver.Activity.IGNORED);
  }
}

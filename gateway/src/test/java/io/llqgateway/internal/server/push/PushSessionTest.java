package io.llqgateway.internal.server.push;

import static io.llqgateway.internal.testkit.PushBytes.hex;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Recordings;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;

class PushSessionTest extends PushServerRig {
  private static final String SUBSCRIBE_A = "0040 000c 0161047465737400 0001 0001";

  @ParameterizedTest
  @CsvSource({"000003e8,00002710", "0000ea60,0000ea60", "ffffffff,0001d4c0"})
  void grantsAKeepaliveIntervalFromTenSecondsToTheSetting(String wish, String granted) {
    assertThat(
            exchange(connect(false), hex("0001 37f5 H 0001 0008 ffffffff" + wish + "f800 0001 00")))
        .containsExactly(hex("0001 b000 H 0001 0008 00007530" + granted));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "0000 b000 H",
        "0009 b000 H",
        "0002 b000 H",
        "0000 3000 H",
        "0000 3000 0001 0000 0000 0000 0042 0002 0002",
        "0000 3000 H f800 0000",
        "0000 3000 H 0001 0008 00003a98 0036ee80",
        "0002 3000 H 0001 0008 00003a98 0036ee80",
        "0000 3000 H 0002 0004 00000001",
        "0009 3000 H 0002 0004 00000001",
        "0000 3000 H 0040 000c 0162047465737400 0001 0001",
        "0002 3000 H 0040 000c 0162047465737400 0001 0001",
        "0009 3000 H 0040 000c 0141045445535400 0001 0001",
        "0000 3000 H 0041 0016 0161047465737400 0001 0001 00000078 0004 c0000201",
        "0009 3000 H 0041 0016 0161047465737400 0001 0001 00000078 0004 c0000201",
        "0009 3000 H 0042 0002 0002",
        "0000 b000 H 0042 0002 0002",
        "0000 3000 H 0042 0003 000002",
        "0000 3000 H 0042 0004 00",
        "0009 3000 H 0043 0010 0161047465737400 0001 0001 c0000201",
        "0000 b000 H 0043 0010 0161047465737400 0001 0001 c0000201",
        "0000 3000 H 0043 000c 0161047465737400 00ff 0001"
      })
  void abortsOnEveryFatalErrorWithoutAReply(String fatal) {
    set(A, ONE);
    PushClientModel client = subscribed(A);
    assertThat(exchange(client, hex(fatal))).isEmpty();
    assertThat(client.closeReason()).isEqualTo(RESET);
    assertThat(upstream.watched()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "0009 3000 H",
        "0009 3000 0000 0001 0000 0000 0001 0008 00003a98 0036ee80",
        "0009 3000 H 0001 0004 00003a98",
        "0009 3000 H 0001 0008 00003a98",
        "0009 3000 H 0040 0002 0161",
        "0009 3000 H 0040 000d 0162047465737400 0001 0001 00"
      })
  void answersAMalformedRequestWithFormerrAndGoesOn(String request) {
    set(A);
    PushClientModel client = subscribed(A);
    assertThat(exchange(client, hex(request)))
        .containsExactly(hex("0009 b001 H 0002 0004 000493e0"));
    set(A, ONE);
    assertThat(client.view(A)).containsExactly(ONE);
  }

  @Test
  void answersAnUnknownRequestWithDsotypeniWhichEstablishesNothing() {
    assertThat(exchange(connect(false), hex("0002 3000 H f800 0002 6162")))
        .containsExactly(hex("0002 b00b H"));
    assertThat(connections.get(0).hasEstablishedSession()).isFalse();
  }

  @ParameterizedTest
  @ValueSource(strings = {"0001 0008 00003a98 0036ee80", SUBSCRIBE_A, "f800 0000", "0001 0000"})
  void padsTheResponseToAPaddedRequest(String primary) {
    set(A);
    assertThat(exchange(connect(false), hex("0001 3000 H" + primary + "0003 0002 ffff")).get(0))
        .hasSize(468)
        .endsWith(new byte[400]);
  }

  @Test
  void servesKeepaliveButNotPushWithoutTls() {
    PushClientModel client = new PushClientModel(clientHost, host.at(53), null, false);
    client.subscribe(A);
    time.settle();
    assertThat(connections.get(0).hasEstablishedSession()).isTrue();
    assertThat(client.rcode(A)).isEqualTo(Rcode.REFUSED);
  }

  @ParameterizedTest
  @CsvSource({"30s,60000", "1s,5000"})
  void abortsAnInactiveSessionHoweverManyKeepalivesItSends(String timeout, long millis) {
    settings = settings.with(Options.IDLE_TIMEOUT, timeout);
    PushClientModel client = connect(false);
    client.keepalive(0, 3_600_000);
    time.advanceMillis(4000);
    client.keepalive(0, 3_600_000);
    assertAbortedAfter(millis - 4000, client);
  }

  @Test
  void aSubscriptionOrAQueryHoldsTheInactivityTimer() {
    set(A);
    PushClientModel client = subscribed(A);
    time.advanceMillis(500_000);
    connections.get(0).queryBegan();
    client.unsubscribe(A);
    time.advanceMillis(500_000);
    connections.get(0).queryEnded();
    assertAbortedAfter(60_000, client);
  }

  @Test
  void abortsAfterTwoKeepaliveIntervalsWithNoMessageEitherWay() {
    set(A);
    PushClientModel client = subscribed(A);
    client.keepalive(15_000, 10_000);
    time.advanceMillis(19_000);
    set(A, ONE);
    assertAbortedAfter(20_000, client);
  }

  @ParameterizedTest
  @CsvSource({"false,2m,120000", "true,2m,120000", "false,3s,3000", "true,3s,3000"})
  void aSessionIsNeverSilentForLongerThanTheSetting(boolean apple, String setting, long millis) {
    settings = settings.with(Options.KEEPALIVE_INTERVAL, setting);
    set(A);
    PushClientModel client = connect(apple);
    client.subscribe(A);
    time.settle();
    for (int i = 0; i < 100; i++) {
      client.received().clear();
      time.advanceMillis(millis - 1);
      assertThat(client.received()).isEmpty();
      time.advanceMillis(1);
      assertThat(client.received()).map(PushBytes::primary).containsExactly(1);
    }
    assertThat(client.closeReason()).isNull();
  }

  @Test
  void drainingSendsEachClientAwayForADifferentTime() {
    set(A);
    List<PushClientModel> clients = Stream.generate(() -> subscribed(A)).limit(50).toList();
    connections.forEach(Connection::drain);
    set(A, ONE);
    assertThat(clients)
        .map(PushClientModel::retryDelay)
        .doesNotHaveDuplicates()
        .allMatch(delay -> delay.toMillis() >= 1000 && delay.toMillis() <= 11_000);
    assertThat(exchange(clients.get(0), hex("0009 3000 H 0001 0008 00003a98 0036ee80"))).isEmpty();
    assertAbortedAfter(5000, clients.get(0));
  }

  @Test
  void drainingSendsNoRetryDelayMessageBeforeTheSessionBegins() {
    PushClientModel client = connect(true);
    client.subscribe(A);
    time.settle();
    connections.get(0).drain();
    time.settle();
    assertThat(client.received()).isEmpty();
    assertThat(client.closeReason()).isEqualTo(CLOSED);
  }

  @Test
  void reconfirmAuditsOnlyWhatTheSessionFollowsAndGetsNoReply() {
    set(A, ONE);
    set(ANY, ONE);
    set(TXT);
    PushClientModel client = subscribed(A, ANY, TXT);
    assertThat(exchange(client, hex("0000 3000 H 0043 0010 0161047465737400 0001 0001 c0000201")))
        .isEmpty();
    assertThat(exchange(client, hex("0000 3000 H 0043 0010 0162047465737400 0001 0001 c0000201")))
        .isEmpty();
    assertThat(upstream.audited).containsExactlyInAnyOrder(A, ANY);
  }

  /**
   * Each scenario ends with so many subscriptions, or with -1 if its client commits a fatal error.
   */
  @ParameterizedTest
  @CsvSource({
    "both-real/client2200-server2600,0",
    "both-real/client2019-server2019,0",
    "server2600/browse,0",
    "server2600/resolve,5",
    "server2600/any,2",
    "server2600/mixed-case,1",
    "server2600/keepalive-values,0",
    "server2600/padding-unknown,-1",
    "server2600/duplicate,-1",
    "server2600/reconfirm,1",
    "server2600/one-tls-record,0",
    "server2019/browse,0",
    "client2200/no-keepalive,1",
    "client2200/server-keepalive,1",
    "client2200/push-forms,1",
    "client2200/eleven-outstanding,12"
  })
  void servesRecordedClients(String scenario, int subscriptionsAtTheEnd) {
    PushClientModel client = connect(true);
    for (Recordings.Step step : Recordings.scenario(Recordings.PUSH, scenario)) {
      byte[] message = step.bytes();
      if (step.fromClient() && step.note().contains("MALFORMED: a bare SUBSCRIBE")) {
        assertThat(exchange(client, message)).isEmpty();
      } else if (step.fromClient() && PushBytes.isDso(message)) {
        if (PushBytes.primary(message) == 0x40) {
          set(PushBytes.questionIn(message));
        }
        List<byte[]> replies = exchange(client, message);
        if (PushBytes.u16(message, 0) != 0 && client.closeReason() == null) {
          assertThat(replies.get(0)).as("%s", step).startsWith(message[0], message[1], (byte) 0xb0);
          assertThat(replies.get(0)[3])
              .isEqualTo((byte) (PushBytes.primary(message) == 0xf800 ? 11 : 0));
        }
      }
    }
    assertThat(client.closeReason() == null ? context.admission().subscriptions() : -1)
        .isEqualTo(subscriptionsAtTheEnd);
  }
}

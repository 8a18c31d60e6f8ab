package io.llqgateway.internal.exchange;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualRig;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Servers that fail one way of asking. */
class WaysOfAskingTest extends VirtualRig {
  private static final Question QUESTION = Question.of("printer.example.test", Type.A);
  private static final DnsRecord ADDRESS = Records.of("printer.example.test", Type.A, "192.0.2.1");
  private static final DnsMessage QUERY = DnsMessage.query(0, QUESTION);
  private static final DnsMessage DO_QUERY = QUERY.withEdns(new Edns(1232, 0, 0, true, List.of()));

  private final VirtualHost host = net.host("10.0.0.1");
  private final VirtualHost server = net.host("10.0.0.2");
  private final DnsClient client = new DnsClient(host);
  private final List<Way> asked = new ArrayList<>();
  private final List<DnsMessage> replies = new ArrayList<>();
  private final List<String> failures = new ArrayList<>();
  private DnsServer target = DnsServer.plain(server.at(53).toSocketAddress());

  /** The server's reply to a query that came in some way; null for silence. */
  private BiFunction<Way, DnsMessage, byte[]> behaviour = (way, query) -> answer(query);

  private Duration delay = Duration.ofMillis(1);
  private int answersPerConnection = Integer.MAX_VALUE;
  private Consumer<MessageStream> ending = MessageStream::close;
  private Pipelining pipelining = Pipelining.WORKS;
  private int connections;
  private int connectionsToReset;

  enum Pipelining {
    WORKS,
    DROPS,
    RESETS
  }

  @BeforeEach
  void listen() {
    server.bindUdp(
        53, (from, bytes) -> serve(bytes, false, reply -> server.sendUdp(53, from, reply)));
    server.listen(53, null, (stream, from) -> new Connection(stream));
    server.listen(853, "ns.test", (stream, from) -> new Connection(stream));
  }

  @ParameterizedTest
  @ValueSource(ints = {12, 20, 38, 45})
  void aCutReplyLeadsToTcpWhichIsRememberedAndLaterGivenUp(int length) {
    behaviour =
        (way, query) -> way.overStream ? answer(query) : Arrays.copyOf(answer(query), length);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP, Way.UDP, Way.STREAM);
    assertThat(answeredBy(QUERY)).containsExactly(Way.STREAM);

    behaviour = (way, query) -> answer(query);
    time.advance(ServerWays.RETRY_USUAL_WAY);

    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP);
  }

  @ParameterizedTest
  @ValueSource(ints = {Rcode.FORMERR, Rcode.NOTIMP, Rcode.BADVERS})
  void anErrorForEdnsLeadsToAQueryWithoutIt(int rcode) {
    behaviour = (way, query) -> way.keepsEdns ? error(query, rcode) : answer(query);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP, Way.UDP, Way.UDP_WITHOUT_EDNS);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP_WITHOUT_EDNS);
    assertThat(answeredBy(DO_QUERY)).contains(Way.UDP, Way.UDP_WITHOUT_EDNS);

    // One query tries EDNS again, and the others do not wait for it.
    time.advance(ServerWays.RETRY_USUAL_WAY);
    assertThat(answeredBy(QUERY)).startsWith(Way.UDP);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP_WITHOUT_EDNS);
  }

  @ParameterizedTest
  @ValueSource(strings = {"silence", "garbage", "cut"})
  void anyOneWorkingWayIsFound(String manner) {
    for (Way working : Way.values()) {
      behaviour =
          (way, query) ->
              way == working
                  ? answer(query)
                  : switch (manner) {
                    case "silence" -> null;
                    case "garbage" -> garbled(query);
                    default -> Arrays.copyOf(answer(query), 30);
                  };
      time.advance(Duration.ofHours(1));
      assertThat(answeredBy(QUERY)).contains(working);
      assertThat(answeredBy(QUERY)).containsExactly(working);
    }
  }

  @Test
  void aServerWithoutEdnsIsAskedOverTcpForALargeAnswer() {
    behaviour =
        (way, query) ->
            way.keepsEdns
                ? error(query, Rcode.NOTIMP)
                : way.overStream ? answer(query) : truncated(query);
    assertThat(answeredBy(QUERY)).endsWith(Way.UDP_WITHOUT_EDNS, Way.STREAM_WITHOUT_EDNS);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP_WITHOUT_EDNS, Way.STREAM_WITHOUT_EDNS);
  }

  @Test
  void ednsIsDroppedEvenIfTheServerAnswersOtherQueriesThatLackIt() {
    behaviour = (way, query) -> way.keepsEdns ? null : answer(query);
    host.loop()
        .schedule(
            Duration.ofSeconds(1),
            () ->
                client.query(
                    target, QUERY.withEdns(null), Callbacks.of(reply -> {}, failures::add)));

    assertThat(answeredBy(QUERY)).contains(Way.UDP_WITHOUT_EDNS);
  }

  @Test
  void truncationIsNotRemembered() {
    behaviour = (way, query) -> way.overStream ? answer(query) : truncated(query);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP, Way.STREAM);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP, Way.STREAM);
  }

  @Test
  void aRememberedWayThatStopsWorkingLeadsBack() {
    behaviour = (way, query) -> way.overStream ? answer(query) : null;
    answeredBy(QUERY);
    behaviour = (way, query) -> answer(query);
    connectionsToReset = Integer.MAX_VALUE;
    seconds(2);

    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP);
    int before = connections;
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP);
    assertThat(connections).isEqualTo(before);
  }

  @Test
  void anErrorInEveryWayIsTheAnswerAndChangesNothing() {
    behaviour = (way, query) -> error(query, Rcode.NOTIMP);
    ask(QUERY, 1);
    assertThat(replies).extracting(DnsMessage::rcode).containsExactly(Rcode.NOTIMP);

    behaviour = (way, query) -> answer(query);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP);
  }

  @ParameterizedTest
  @ValueSource(strings = {"error", "garbage", "truncated", "lost"})
  void oneBadDatagramCostsNoDnssecAndIsNotRemembered(String fault) {
    behaviour =
        (way, query) ->
            asked.size() > 1
                ? answer(query)
                : switch (fault) {
                  case "error" -> error(query, Rcode.FORMERR);
                  case "garbage" -> garbled(query);
                  case "truncated" -> truncated(query);
                  default -> null;
                };
    assertThat(answeredBy(DO_QUERY)).allMatch(way -> way.keepsEdns);
    assertThat(replies.get(0).edns().dnssecOk()).isTrue();

    behaviour = (way, query) -> answer(query);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP);
  }

  @Test
  void anOutageThatEndsJustAsEdnsIsDroppedCostsNoDnssec() {
    behaviour = (way, query) -> asked.contains(Way.UDP_WITHOUT_EDNS) ? answer(query) : null;
    answeredBy(DO_QUERY);
    assertThat(replies.get(0).edns().dnssecOk()).isTrue();
  }

  @Test
  void aSlowServerKeepsEdnsAndUdp() {
    delay = Duration.ofMillis(3500);
    answeredBy(DO_QUERY);
    assertThat(replies.get(0).edns().dnssecOk()).isTrue();

    delay = Duration.ofMillis(1);
    assertThat(answeredBy(QUERY)).containsExactly(Way.UDP);
  }

  @Test
  void aDoQueryFindsEdnsAsSoonAsItIsBackEvenIfAPacketIsLost() {
    behaviour = (way, query) -> way.keepsEdns ? null : answer(query);
    answeredBy(QUERY);

    behaviour = (way, query) -> asked.size() == 1 ? null : answer(query);
    answeredBy(DO_QUERY);

    assertThat(replies.get(0).edns().dnssecOk()).isTrue();
  }

  @ParameterizedTest
  @CsvSource({"1,false", "1,true", "2,false", "3,true", "20,false"})
  void aServerThatEndsItsConnectionsAnswersEveryQuery(int answers, boolean byReset) {
    behaviour = (way, query) -> way.overStream ? answer(query) : truncated(query);
    answersPerConnection = answers;
    ending = byReset ? MessageStream::abort : MessageStream::close;

    assertAllAnswered(100);
  }

  @ParameterizedTest
  @EnumSource(names = {"DROPS", "RESETS"})
  void aServerThatCannotPipelineGetsOneQueryOnEachConnectionForAWhile(Pipelining fault) {
    target = new DnsServer(server.at(853).toSocketAddress(), new TlsPeer("ns.test", null));
    pipelining = fault;
    assertAllAnswered(8);

    connections = 0;
    assertAllAnswered(8);
    assertThat(connections).isEqualTo(8);
    assertThat(client.pipelines(target)).isFalse();

    pipelining = Pipelining.WORKS;
    time.advance(ServerWays.NO_PIPELINING);
    assertThat(client.pipelines(target)).isTrue();
    connections = 0;
    assertAllAnswered(8);
    assertThat(connections).isEqualTo(1);
  }

  @Test
  void oneResetConnectionIsReplacedAndPipeliningGoesOn() {
    behaviour = (way, query) -> way.overStream ? answer(query) : truncated(query);
    connectionsToReset = 1;
    assertAllAnswered(8);
    assertThat(connections).isEqualTo(2);
  }

  @ParameterizedTest
  @ValueSource(
      ints = {
        Rcode.FORMERR,
        Rcode.SERVFAIL,
        Rcode.NOTIMP,
        Rcode.REFUSED,
        Rcode.NOTAUTH,
        Rcode.BADVERS,
        Rcode.BADCOOKIE
      })
  void aServersOwnErrorLeadsToTheNextServer(int rcode) {
    assertThat(hedged(rcode, Rcode.NOERROR)).isEqualTo(Rcode.NOERROR);
    assertThat(hedged(rcode, rcode)).isEqualTo(rcode);
    assertThat(hedged(Rcode.NXDOMAIN, rcode)).isEqualTo(Rcode.NXDOMAIN);
  }

  @Test
  void anUpdateIsNotSentAgainAfterAReset() {
    answersPerConnection = 1;
    behaviour = (way, query) -> new byte[0];
    ending = MessageStream::abort;
    client.relay(
        target,
        QUERY.toBytes(),
        true,
        Callbacks.of(reply -> failures.add("answered"), failures::add));
    seconds(10);

    assertThat(asked).hasSize(1);
    assertThat(failures).containsExactly("reset by the peer");
  }

  private int hedged(Integer... rcodes) {
    List<Integer> results = new ArrayList<>();
    HedgedRequest.<Integer, Integer>start(
        host.loop(),
        List.of(rcodes),
        (rcode, callback) -> host.loop().schedule(0, () -> callback.answered(rcode)),
        rcode -> rcode,
        Callbacks.of(results::add, failures::add));
    time.settle();
    assertThat(results).hasSize(1);
    return results.get(0);
  }

  private void assertAllAnswered(int count) {
    ask(QUERY, count);
    assertThat(failures).isEmpty();
    assertThat(replies).hasSize(count).allMatch(reply -> reply.answers().equals(List.of(ADDRESS)));
    seconds(2);
    assertThat(host.openSockets()).isZero();
  }

  /** Asks once, expects the answer, and returns the ways in which the server was asked. */
  private List<Way> answeredBy(DnsMessage query) {
    ask(query, 1);
    assertThat(failures).isEmpty();
    assertThat(replies.get(0).answers()).containsExactly(ADDRESS);
    return asked;
  }

  private void ask(DnsMessage query, int count) {
    asked.clear();
    replies.clear();
    for (int i = 0; i < count; i++) {
      client.query(target, query, Callbacks.of(replies::add, failures::add));
    }
    time.advance(PendingRequest.TIMEOUT);
  }

  private void serve(byte[] bytes, boolean overStream, Consumer<byte[]> send) {
    DnsMessage query = assertDoesNotThrow(() -> DnsMessage.parse(bytes));
    Way way =
        query.edns() != null
            ? (overStream ? Way.STREAM : Way.UDP)
            : (overStream ? Way.STREAM_WITHOUT_EDNS : Way.UDP_WITHOUT_EDNS);
    asked.add(way);
    byte[] reply = behaviour.apply(way, query);
    if (reply != null) {
      server.loop().schedule(delay, () -> send.accept(reply));
    }
  }

  private static byte[] answer(DnsMessage query) {
    return DnsMessage.of(query.id(), Header.QR, QUESTION, query.edns())
        .withAnswers(List.of(ADDRESS))
        .toBytes();
  }

  private static byte[] truncated(DnsMessage query) {
    return DnsMessage.of(query.id(), Header.QR | Header.TC, QUESTION, null).toBytes();
  }

  private static byte[] garbled(DnsMessage query) {
    byte[] reply = answer(query);
    Arrays.fill(reply, Header.LENGTH, reply.length, (byte) 0xff);
    return reply;
  }

  private static byte[] error(DnsMessage query, int rcode) {
    Edns edns = rcode > 15 ? new Edns(512, rcode >> 4, 0, false, List.of()) : null;
    return DnsMessage.of(query.id(), Header.QR | (rcode & 15), QUESTION, edns).toBytes();
  }

  private final class Connection implements MessageStream.Listener {
    private final MessageStream stream;
    private final boolean resets = connectionsToReset-- > 0;
    private int taken;
    private int answered;

    Connection(MessageStream stream) {
      this.stream = stream;
      connections++;
    }

    @Override
    public void received(byte[] bytes) {
      boolean busy = taken > answered;
      if (resets || (busy && pipelining == Pipelining.RESETS)) {
        stream.abort();
      } else if (taken < answersPerConnection && !(busy && pipelining == Pipelining.DROPS)) {
        taken++;
        serve(bytes, true, this::reply);
      }
    }

    private void reply(byte[] reply) {
      stream.send(reply);
      if (++answered == answersPerConnection) {
        ending.accept(stream);
      }
    }

    @Override
    public void closed(String reason) {}
  }
}

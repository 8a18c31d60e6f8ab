package io.llqgateway.internal.exchange;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class DnsClientTest {
  private static final Question QUESTION = Question.of("Printer.example.test", Type.A);
  private static final DnsRecord ADDRESS = Records.of("printer.example.test", Type.A, "192.0.2.1");
  private static final DnsMessage QUERY = DnsMessage.of(0, 0, QUESTION, Edns.of(1232, List.of()));

  private final VirtualTime time = new VirtualTime(1);
  private final VirtualNet net = new VirtualNet(time);
  private final VirtualHost host = net.host("10.0.0.1");
  private final VirtualHost server = net.host("10.0.0.2");
  private final DnsServer plain = DnsServer.plain(server.at(53).toSocketAddress());
  private final DnsServer tls =
      new DnsServer(server.at(853).toSocketAddress(), new TlsPeer("ns.test", null));
  private final DnsClient client = new DnsClient(host);
  private final List<Heard> heard = new ArrayList<>();
  private final List<DnsMessage> replies = new ArrayList<>();
  private final List<String> failures = new ArrayList<>();

  @SuppressWarnings("ArrayRecordComponent") // Never compared.
  private record Heard(IpEndpoint from, MessageStream stream, byte[] bytes) {
    DnsMessage message() throws MalformedMessageException {
      return DnsMessage.parse(bytes);
    }
  }

  @BeforeEach
  void listen() {
    server.bindUdp(53, (from, bytes) -> heard.add(new Heard(from, null, bytes)));
    VirtualNet.Acceptor acceptor =
        (stream, from) ->
            new MessageStream.Listener() {
              @Override
              public void received(byte[] bytes) {
                heard.add(new Heard(from, stream, bytes));
              }

              @Override
              public void closed(String reason) {}
            };
    server.listen(53, null, acceptor);
    server.listen(853, "ns.test", acceptor);
  }

  @Test
  void eachDatagramQueryHasItsOwnIdAndPortAndNoKeepalive() throws Exception {
    ask(plain, QUERY.withEdns(QUERY.edns().plus(keepalive(5))));
    ask(plain, QUERY);

    assertThat(heard.get(0).from()).isNotEqualTo(heard.get(1).from());
    assertThat(heard.get(0).message().id()).isNotEqualTo(heard.get(1).message().id());
    assertThat(heard.get(0).message().edns().options()).isEmpty();
  }

  @Test
  void queriesOfOneTurnShareANewPortThatNoLaterQueryUses() throws Exception {
    int count = QuerySockets.MAX_QUERIES;
    for (int i = 0; i <= count; i++) {
      client.query(plain, QUERY, into(replies));
    }
    time.settle();
    ask(plain, QUERY);

    assertThat(heard.subList(0, count)).extracting(Heard::from).containsOnly(heard.get(0).from());
    assertThat(heard.subList(count - 1, count + 2)).extracting(Heard::from).doesNotHaveDuplicates();
    for (int i = heard.size() - 1; i >= 0; i--) {
      assertThat(host.openSockets()).isPositive();
      answer(i);
      answer(i);
      assertThat(replies).hasSize(heard.size() - i);
      assertThat(replies.get(replies.size() - 1).id()).isEqualTo(heard.get(i).message().id());
    }
    assertThat(host.openSockets()).isZero();
  }

  @Test
  void noTwoQueriesOnAPortHaveOneId() {
    // Random IDs would collide on about one port in thirty.
    for (int turn = 0; turn < 200; turn++) {
      List<RunningRequest> running = new ArrayList<>();
      for (int i = 0; i < QuerySockets.MAX_QUERIES; i++) {
        running.add(client.query(plain, QUERY, into(replies)));
      }
      time.settle();
      assertThat(heard.stream().map(each -> Bytes.u16(each.bytes(), Header.ID_AT)))
          .hasSize(running.size())
          .doesNotHaveDuplicates();
      running.forEach(RunningRequest::cancel);
      heard.clear();
    }
  }

  @Test
  void aQueryAfterACancelledOneInTheSameTurnIsSent() throws Exception {
    client.query(plain, QUERY, into(replies)).cancel();
    ask(plain, QUERY);
    answer(heard.size() - 1);

    assertThat(replies).hasSize(1);
  }

  @Test
  void keepaliveInADatagramIsIgnored() throws Exception {
    ask(plain, QUERY);
    answer(0, new EdnsOption(EdnsOption.TCP_KEEPALIVE, new byte[1]));

    assertThat(replies.get(0).edns().options()).isEmpty();
  }

  @Test
  void onlyAReplyWithTheIdAndTheQuestionInAnyCaseCounts() throws Exception {
    ask(plain, QUERY);
    int id = heard.get(0).message().id();
    send(0, DnsMessage.of(id ^ 1, Header.QR, QUESTION, null).toBytes());
    send(0, DnsMessage.of(id, Header.QR, Question.of("other.test", Type.A), null).toBytes());
    send(0, DnsMessage.of(id, 0, QUESTION, null).toBytes());
    send(0, Header.bareResponse(heard.get(0).bytes(), Rcode.NOERROR));
    send(0, new byte[3]);
    assertThat(replies).isEmpty();

    send(
        0,
        DnsMessage.of(id, Header.QR, Question.of("PRINTER.example.TEST", Type.A), null).toBytes());

    assertThat(replies).hasSize(1);
    assertThat(host.openSockets()).isZero();
  }

  @Test
  void aSilentServerIsAskedAgainUntilTheDeadline() {
    ask(plain, QUERY);
    time.advanceMillis(3999);
    assertThat(heard).filteredOn(each -> each.from().equals(heard.get(0).from())).hasSize(4);
    assertThat(failures).isEmpty();

    time.advanceMillis(1);

    assertThat(failures).hasSize(1);
    assertThat(host.openSockets()).isZero();
  }

  @Test
  void aTruncatedReplyThatDoesNotParseIsRetriedOverTcp() throws Exception {
    ask(plain, QUERY);
    byte[] whole =
        DnsMessage.of(heard.get(0).message().id(), Header.QR | Header.TC, QUESTION, null)
            .withAnswers(List.of(ADDRESS))
            .toBytes();
    send(0, Arrays.copyOf(whole, whole.length - 2));
    assertThat(replies).isEmpty();
    assertThat(heard.get(1).stream()).isNotNull();

    answer(1);

    assertThat(replies.get(0).answers()).containsExactly(ADDRESS);
  }

  @Test
  void aDatagramBeyondThePayloadSizeIsTakenWhole() throws Exception {
    ask(plain, QUERY);
    answer(0, new EdnsOption(65_001, new byte[8900]));

    assertThat(replies).hasSize(1);
  }

  @Test
  void formerrWithoutAQuestionLeadsToOneTryWithoutEdns() throws Exception {
    ask(plain, QUERY);
    send(0, Header.bareResponse(heard.get(0).bytes(), Rcode.FORMERR));
    send(1, Header.bareResponse(heard.get(1).bytes(), Rcode.FORMERR));
    assertThat(heard.get(2).message().edns()).isNull();

    send(2, Header.bareResponse(heard.get(2).bytes(), Rcode.FORMERR));

    assertThat(replies).extracting(DnsMessage::rcode).containsExactly(Rcode.FORMERR);
  }

  @Test
  void queriesShareAConnectionAndAskForKeepalive() throws Exception {
    ask(tls, QUERY);
    ask(tls, QUERY);
    answer(1, keepalive(100));
    answer(0, keepalive(100));

    assertThat(heard.get(0).stream()).isSameAs(heard.get(1).stream());
    assertThat(heard.get(0).message().option(EdnsOption.TCP_KEEPALIVE).data()).isEmpty();
    assertThat(heard.get(0).bytes()).hasSize(128);
    assertThat(replies).hasSize(2).allMatch(reply -> reply.edns().options().isEmpty());
  }

  @Test
  void anIdleConnectionClosesJustBeforeTheLatestTimeout() throws Exception {
    ask(tls, QUERY);
    answer(0, keepalive(600));
    ask(tls, QUERY);
    answer(1, keepalive(100));

    assertClosesAfterMillis(9000);
  }

  @Test
  void aResponseWithoutTheOptionEndsTheKeepalive() throws Exception {
    ask(tls, QUERY);
    answer(0, keepalive(600));
    ask(tls, QUERY);
    answer(1);

    assertClosesAfterMillis(1000);
  }

  @Test
  void afterTimeoutZeroAConnectionTakesNoQueryAndClosesOnceAnswered() throws Exception {
    ask(tls, QUERY);
    ask(tls, QUERY);
    answer(0, keepalive(0));
    ask(tls, QUERY);
    assertThat(heard.get(2).stream()).isNotSameAs(heard.get(0).stream());
    assertThat(host.openSockets()).isEqualTo(2);

    answer(1, keepalive(0));

    assertThat(replies).hasSize(2);
    assertThat(host.openSockets()).isEqualTo(1);
  }

  @Test
  void aServerThatResetsEveryConnectionIsAskedOnlyAFewTimes() {
    ask(tls, QUERY);
    for (int i = 0; i < 4; i++) {
      assertThat(failures).isEmpty();
      heard.get(i).stream().abort();
      time.settle();
    }

    assertThat(heard).hasSize(4);
    assertThat(failures).hasSize(1);
  }

  @Test
  void aConnectionThatNeverAnswersIsGivenUp() {
    ask(tls, QUERY);
    time.advance(PendingRequest.TIMEOUT);

    assertThat(failures).hasSize(1);
    assertThat(host.openSockets()).isZero();
  }

  @Test
  void aFloodToOneServerIsBoundedAndSparesTheOthers() throws Exception {
    int room = DnsClient.MAX_ACTIVE_PER_SERVER + DnsClient.MAX_WAITING_PER_SERVER;
    for (int i = 0; i <= room; i++) {
      ask(plain, QUERY);
    }
    assertThat(failures).hasSize(1);
    assertThat(host.openSockets()).isEqualTo(DnsClient.MAX_ACTIVE_PER_SERVER);

    answer(0);
    ask(tls, QUERY);
    assertThat(heard).hasSize(DnsClient.MAX_ACTIVE_PER_SERVER + 2);

    client.close();
    time.advance(PendingRequest.TIMEOUT);
    assertThat(failures).hasSize(1);
    assertThat(host.openSockets()).isZero();
  }

  @Test
  void aRelayedMessageIsSentOnceAndUnchangedBothWays() {
    byte[] request = QUERY.withId(77).toBytes();
    byte[] response = DnsMessage.of(77, Header.QR | Header.TC, QUESTION, null).toBytes();
    List<byte[]> relayed = new ArrayList<>();
    client.relay(plain, request, false, into(relayed));
    client.relay(plain, request, true, into(relayed));
    time.advanceMillis(3000);
    send(0, response);
    send(1, response);

    assertThat(heard).extracting(Heard::bytes).containsExactly(request, request);
    assertThat(relayed).containsExactly(response, response);
    assertThat(host.openSockets()).isZero();
  }

  private void assertClosesAfterMillis(long millis) {
    time.advanceMillis(millis - 1);
    assertThat(host.openSockets()).isEqualTo(1);
    time.advanceMillis(1);
    assertThat(host.openSockets()).isZero();
  }

  private static EdnsOption keepalive(int units) {
    return new EdnsOption(EdnsOption.TCP_KEEPALIVE, new WireWriter().u16(units).toBytes());
  }

  private void ask(DnsServer to, DnsMessage query) {
    client.query(to, query, into(replies));
    time.settle();
  }

  private void answer(int index, EdnsOption... options) throws MalformedMessageException {
    int id = heard.get(index).message().id();
    DnsMessage reply = DnsMessage.of(id, Header.QR, QUESTION, Edns.of(1232, List.of(options)));
    send(index, reply.withAnswers(List.of(ADDRESS)).toBytes());
  }

  private void send(int index, byte[] reply) {
    Heard query = heard.get(index);
    if (query.stream() == null) {
      server.sendUdp(53, query.from(), reply);
    } else {
      query.stream().send(reply);
    }
    time.settle();
  }

  private <T> DnsExchange.Callback<T> into(List<T> results) {
    return new DnsExchange.Callback<>() {
      @Override
      public void answered(T reply) {
        results.add(reply);
      }

      @Override
      public void failed(String reason) {
        failures.add(reason);
      }
    };
  }
}

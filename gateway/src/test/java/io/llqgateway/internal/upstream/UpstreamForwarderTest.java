package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.VirtualNet;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class UpstreamForwarderTest extends RouterRig {
  private static final Edns STALE =
      Edns.of(Edns.SAFE_PAYLOAD, List.of(ExtendedError.STALE_ANSWER.saying("")));
  private static final String A = "example.test=llq://10.0.0.1";

  @Test
  void aQueryWaitsForTheFirstLookupOfItsUpstream() {
    server("10.0.0.1", 5352);
    net.setAddresses("ns.test", "10.0.0.1");
    gateway.run(A);
    gateway.set(Options.UPSTREAM, "llq://ns.test").router.reconfigure();

    assertThat(gateway.forward(PRINTERS)).isEqualTo("NOERROR");
  }

  @Test
  void aFloodOfUnansweredQueriesDoesNotHoldUpPolls() {
    server(
            "10.0.0.1",
            5352,
            query -> query.questions().get(0).type() == Type.A ? null : zone.answer(query))
        .fail(question -> SourceOutage.Kind.UNSUPPORTED);
    gateway.run(A);
    for (Question question : questions(5000)) {
      gateway.router.forward(
          DnsMessage.of(0, 0, question, null), Callbacks.of(reply -> {}, why -> {}));
    }

    assertThat(gateway.follow(PRINTERS).records()).containsExactly(FIRST);
  }

  @Test
  void dsGoesToTheParentIfThereIsOne() {
    server("10.0.0.1", 5352);
    server(
        "10.0.0.2",
        5352,
        query ->
            AuthoritativeServer.reply(query, Header.AA | Rcode.NXDOMAIN, List.of(), List.of()));
    Question ds = Question.of(zone.apex(), Type.DS);
    gateway.run(A);
    assertThat(gateway.forward(ds)).isEqualTo("NOERROR");

    gateway.set(Options.UPSTREAM, A, "test=llq://10.0.0.2").router.reconfigure();

    assertThat(gateway.forward(ds)).isEqualTo("NXDOMAIN");
    assertThat(gateway.forward(Question.of(zone.apex(), Type.NS))).isEqualTo("NOERROR");
  }

  @Test
  void afterAnOldReplyTheNextServerIsAskedFirst() {
    server("10.0.0.1", 5352);
    server(
        "10.0.0.2",
        5352,
        query ->
            AuthoritativeServer.reply(query, Header.AA | Rcode.NXDOMAIN, List.of(), List.of()));
    gateway.run(A, "example.test=llq://10.0.0.2");
    List<Integer> rcodes = new ArrayList<>();

    for (int oldReplies = 0; oldReplies < 3; oldReplies++) {
      gateway.router.forward(
          DnsMessage.of(0, 0, PRINTERS, null),
          oldReplies,
          Callbacks.of(reply -> rcodes.add(reply.message().rcode()), why -> {}));
      seconds(1);
    }

    assertThat(rcodes).containsExactly(Rcode.NOERROR, Rcode.NXDOMAIN, Rcode.NOERROR);
  }

  @Test
  void aNotifyHurriesThePollsOfAnLlqServer() {
    server("10.0.0.1", 5352).fail(question -> SourceOutage.Kind.UNSUPPORTED);
    gateway.run(A);
    RecordingListener view = gateway.follow(PRINTERS);
    zone.add(SECOND);
    DnsMessage notify =
        DnsMessage.of(
            1, Header.opcodeFlags(Opcode.NOTIFY), Question.of(zone.apex(), Type.SOA), null);

    gateway.router.notified(VirtualNet.endpoint("10.0.0.1", 53), notify, notify.toBytes());
    time.advanceMillis(100);

    assertThat(view.records()).containsExactly(FIRST, SECOND);
  }

  @Test
  void aServerWhoseSoaIsStaleIsDown() {

    server(
        "10.0.0.1",
        5352,
        query -> zone.answer(query).withEdns(query.edns() == null ? null : STALE));

    gateway.run(A);

    assertThat(gateway.states()).containsExactly(UpstreamStatus.State.DOWN);
  }

  @Test
  void aQuestionThatAFullHubHasNoRoomForGoesToTheNext() {
    script(VirtualNet.endpoint("10.0.0.1", 853)).fail(question -> SourceOutage.Kind.FULL);
    gateway.run("push://10.0.0.1", "push://10.0.0.2");

    RecordingListener view = gateway.follow(PRINTERS);

    assertThat(view.records()).containsExactly(FIRST);
    assertThat(view.outages()).isEmpty();
  }

  @Test
  void aPollThatGetsAStaleAnswerRemovesNothing() {
    server("10.0.0.1", 5352).fail(question -> SourceOutage.Kind.UNSUPPORTED);
    gateway.run(A);
    RecordingListener view = gateway.follow(PRINTERS);

    zone.remove(FIRST);
    server("10.0.0.1", 5352, query -> zone.answer(query).withEdns(STALE));
    seconds(30);

    assertThat(view.records()).containsExactly(FIRST);
    assertThat(view.isLive()).isFalse();
  }
}

package io.llqgateway.internal.server.llq;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.spi.ILoggingEvent;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.limits.ClientLog;
import io.llqgateway.internal.server.ScriptedUpstreams;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.server.clients.ClientDirectory;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.PushClientModel;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.slf4j.LoggerFactory;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** What an operator learns of clients: log lines, listings and meters. */
class ClientSignalsTest extends LlqServerRig {
  private final ch.qos.logback.classic.Logger logger =
      (ch.qos.logback.classic.Logger) LoggerFactory.getLogger(ClientLog.class);
  private final ch.qos.logback.core.read.ListAppender<ILoggingEvent> log =
      new ch.qos.logback.core.read.ListAppender<>();

  @BeforeEach
  void captureTheLog() {
    log.start();
    logger.addAppender(log);
    logger.setAdditive(false);
    logger.setLevel(ch.qos.logback.classic.Level.DEBUG);
  }

  @AfterEach
  void releaseTheLog() {
    logger.detachAppender(log);
    logger.setAdditive(true);
    logger.setLevel(null);
  }

  private List<String> lines() {
    return log.list.stream().map(ILoggingEvent::getFormattedMessage).toList();
  }

  private PushClientModel pushSubscriber(Question question) {
    PushClientModel client =
        new PushClientModel(
            clients,
            gateway.host.at(VirtualGateway.TLS_PORT),
            new TlsPeer(VirtualGateway.CERTIFICATE_NAME, null),
            false);
    client.subscribe(question);
    time.settle();
    return client;
  }

  private void lose(Question question, SourceOutage.Kind kind) {
    upstream.listener(question).lost(new SourceOutage(kind, "scripted"));
  }

  private <T> T settled(CompletableFuture<T> search) {
    time.advanceMillis(1);
    assertThat(search).isDone();
    return search.join();
  }

  @Test
  void eachStepOfAnLlqIsLoggedWithClientAndQuestion() {
    ScriptedLlqClient client = subscriber();
    publish(printer("A"), printer("B"));
    client.catchUp();
    client.refresh(0);
    assertThat(lines())
        .allMatch(line -> line.startsWith("10.0.0.2:40000 _ipp._tcp.example.test. PTR: "))
        .map(line -> line.replaceFirst(".*PTR: ", ""))
        .containsExactly(
            "LLQ setup challenged",
            "LLQ established over UDP for 900 s, with 1 record",
            "LLQ event sent, which leaves 2 records",
            "LLQ event acknowledged",
            "LLQ cancelled",
            "LLQ ended");
  }

  @Test
  void pushSubscriptionsAndRefusalsAreLoggedForTheChosenClientsOnly() {
    set(Options.LOG_CLIENT, "10.0.0.2");
    set(Options.MAX_SUBSCRIPTIONS, "1");
    pushSubscriber(PRINTERS);
    pushSubscriber(SCANNERS);
    client().setUp(SCANNERS);
    clientOn(net.host("10.0.0.3")).setUp(SCANNERS);
    assertThat(lines())
        .allMatch(line -> line.startsWith("10.0.0.2:"))
        .map(line -> line.replaceFirst("\\S+ ", ""))
        .endsWith(
            PRINTERS + ": Push subscription accepted, with 1 record",
            SCANNERS + ": refused: max_subscriptions",
            SCANNERS + ": refused: max_subscriptions");
  }

  @Test
  void aClientOutsideAllowGetsAnExtendedErrorIfItUsesEdns() {
    ScriptedLlqClient outside = clientOn(net.host("203.0.113.9"));
    byte[] withEdns = DnsMessage.of(1, 0, PRINTERS, Edns.of(1232, List.of())).toBytes();
    outside.send(withEdns);
    assertThat(outside.receive().option(EdnsOption.EXTENDED_ERROR).data()).containsExactly(0, 18);
    assertThat(outside.lastLength).isEqualTo(withEdns.length + 6);
    outside.send(DnsMessage.of(2, 0, PRINTERS, null).toBytes());
    assertThat(outside.receive().edns()).isNull();
    assertThat(lines())
        .hasSize(2)
        .containsOnly("203.0.113.9:40000 " + PRINTERS + ": refused: not_allowed");
    assertThat(gateway.value("responses", "rcode", "REFUSED")).isEqualTo(2);
  }

  @Test
  void queriesAreLoggedAndCountedByRcode() {
    client().send(DnsMessage.of(1, 0, PRINTERS, null).toBytes());
    ScriptedUpstreams.Forwarded held = upstream.forwarded.remove();
    held.callback()
        .answered(
            AuthoritativeServer.reply(
                held.query(), Header.AA | Rcode.NXDOMAIN, List.of(), List.of()));
    time.settle();
    assertThat(lines())
        .containsExactly(
            "10.0.0.2:40000 "
                + PRINTERS
                + ": query over UDP: NXDOMAIN, 0 records, source upstream");
    assertThat(gateway.value("responses", "rcode", "NXDOMAIN")).isOne();
    assertThat(gateway.value("responses")).isOne();
  }

  @Test
  void subscribersAreListedByQuestionOrByClient() {
    ScriptedLlqClient prompt = subscriber();
    clientOn(net.host("10.0.0.3")).subscribe(PRINTERS);
    pushSubscriber(PRINTERS);
    publish(printer("B"));
    prompt.catchUp();
    ClientDirectory directory = gateway.core.clients();
    assertThat(settled(directory.subscribers(PRINTERS, null, 10)).subscribers())
        .map(each -> each.client().host() + " " + each.protocol() + " " + each.state())
        .containsExactlyInAnyOrder(
            "10.0.0.2 llq CURRENT", "10.0.0.3 llq BEHIND", "10.0.0.2 push CURRENT");
    ClientDirectory.Listing one = settled(directory.subscribers(null, Cidr.parse("10.0.0.2"), 1));
    assertThat(one.subscribers()).hasSize(1);
    assertThat(one.matched()).isEqualTo(2);
    assertThat(settled(directory.subscribers(SCANNERS, null, 10)).matched()).isZero();
    assertThat(settled(directory.busiest()))
        .map(each -> each.address().host() + " " + each.subscriptions())
        .containsExactly("10.0.0.2 2", "10.0.0.3 1");
    assertThat(settled(directory.busiest()).get(1).requests()).isEqualTo(2);
  }

  @Test
  void comingBackToALingeringQuestionIsNoLatencySample() {
    subscriber().refresh(0);
    pushSubscriber(PRINTERS).stream().abort();
    seconds(12);
    ScriptedLlqClient client = subscriber();
    pushSubscriber(PRINTERS);
    lose(PRINTERS, SourceOutage.Kind.UNREACHABLE);
    seconds(3);
    publish(printer("A"));
    assertThat(gateway.value("fanout.latency")).isZero();
    publish(printer("B"));
    assertThat(client.catchUp()).isNotEmpty();
    assertThat(gateway.value("fanout.latency")).isEqualTo(2);
  }

  @Test
  void onlyAnOutageThatNoClientCanCauseCountsAsAnInterruption() {
    Question elsewhere = Question.of("a.other.test", Type.A);
    set(Options.UPSTREAM, "example.test=dns://10.0.0.53");
    upstream.set(elsewhere, List.of());
    upstream.forget(SCANNERS);
    Stream.of(PRINTERS, elsewhere).forEach(this::pushSubscriber);
    ScriptedLlqClient waiting = client();
    waiting.send(waiting.setUp(SCANNERS));
    lose(SCANNERS, SourceOutage.Kind.UNREACHABLE);
    lose(elsewhere, SourceOutage.Kind.UNREACHABLE);
    upstream
        .listener(PRINTERS)
        .lost(new SourceOutage(SourceOutage.Kind.REFUSED, "a referral", PRINTERS.name()));
    time.settle();
    assertThat(gateway.value("stale.questions")).isEqualTo(3);
    assertThat(gateway.value("interrupted.questions")).isZero();
    lose(PRINTERS, SourceOutage.Kind.REFUSED);
    time.settle();
    assertThat(gateway.value("interrupted.questions")).isOne();
    publish(printer("A"));
    assertThat(gateway.value("interrupted.questions")).isZero();
  }
}

package io.llqgateway.internal.source.poll;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.testkit.Zone;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Type;

class PollingSourceTest {
  private static final Question QUESTION = Question.of("a.test", Type.PTR);
  private static final DnsRecord ONE = Records.ptr("a.test", "one.test");

  private final VirtualTime time = new VirtualTime(1);
  private final VirtualNet net = new VirtualNet(time);
  private final VirtualHost host = net.host("10.0.0.1");
  private final Zone zone = new Zone("test").add(ONE);
  private final AuthoritativeServer server = new AuthoritativeServer(net, "10.0.0.53", zone);
  private final RecordingListener follower = new RecordingListener();

  private Source source(boolean configured, PollingRule rule) {
    InetSocketAddress address = server.endpoint().toSocketAddress();
    SourceConfig config =
        new SourceConfig(
            address,
            null,
            DnsServer.plain(address),
            configured ? ServerPolicy.CONFIGURED : ServerPolicy.DISCOVERED,
            Duration.ofSeconds(5),
            SourceObserver.NONE);
    return new PollingSource(host, new DnsClient(host), config, rule);
  }

  private Source configuredSource() {
    return source(true, PollingRule.INSTEAD_OF_LLQ);
  }

  @ParameterizedTest
  @CsvSource({
    "true, INSTEAD_OF_LLQ, 120, 5",
    "false, INSTEAD_OF_PUSH, 120, 122",
    "false, INSTEAD_OF_PUSH, 2147483647, 900",
    "false, INSTEAD_OF_PUSH, -1, 2",
    "false, INSTEAD_OF_LLQ, 1, 900",
    "false, BY_TTL, 4000, 4000",
    "false, BY_TTL, 0, 10"
  })
  void asksAgainWhenItsRuleAllows(boolean configured, PollingRule rule, int ttl, int seconds) {
    zone.add(ONE.withTtl(ttl));
    source(configured, rule).open(QUESTION, follower);
    time.settle();
    zone.remove(ONE);
    time.advanceMillis(seconds * 1000L - 1);
    assertThat(follower.records()).containsExactly(ONE).noneMatch(DnsRecord::isRemove);
    time.advanceMillis(1);
    assertThat(follower.records()).isEmpty();
  }

  @Test
  void believesAResolverButNotALameServer() {
    configuredSource().open(QUESTION, follower);
    time.settle();
    server.setFault(reply -> AuthoritativeServer.reply(reply, 0, List.of(), List.of()));
    time.advanceMillis(5000);
    assertThat(follower.outage()).isEqualTo(SourceOutage.Kind.REFUSED);
    assertThat(follower.records()).containsExactly(ONE);

    server.setFault(
        reply ->
            AuthoritativeServer.reply(
                reply, reply.has(Header.RD) ? Header.RA : 0, List.of(), List.of(zone.soa())));
    time.advanceMillis(5000);
    assertThat(follower.isLive()).isTrue();
    assertThat(follower.records()).isEmpty();
  }

  @Test
  void anAuditAsksAtOnceAndClosingEndsAllQueries() {
    Source source = configuredSource();
    Watch watch = source.open(QUESTION, follower);
    time.settle();
    zone.remove(ONE);
    watch.audit();
    time.settle();
    assertThat(follower.everRemoved()).containsExactly(ONE);
    source.close();
    watch.audit();
    time.advanceMillis(60_000);
    assertThat(zone.queries()).isEqualTo(2);
  }

  @Test
  void everyQuestionSoonReportsThatTheServerIsSilent() {
    List<Question> sent = new ArrayList<>();
    server.logTo(sent::add);
    server.setFault(reply -> null);
    Source source = configuredSource();
    List<RecordingListener> followers =
        Stream.generate(RecordingListener::new).limit(1000).toList();
    for (int i = 0; i < followers.size(); i++) {
      source.open(Question.of(i + ".test", Type.A), followers.get(i));
    }
    time.settle();
    assertThat(sent).hasSize(QueryQueue.WINDOW);
    time.advanceMillis(8500);
    assertThat(followers).allMatch(each -> each.outage() == SourceOutage.Kind.UNREACHABLE);
  }

  @Test
  void recordsOfAnotherNameOrTypeAreDropped() {
    List<DnsRecord> answers =
        List.of(Records.ptr("b.test", "two.test"), ONE, Records.of("a.test", Type.TXT, "x"));
    server.setFault(reply -> reply.withAnswers(answers));
    configuredSource().open(QUESTION, follower);
    time.settle();
    assertThat(follower.records()).containsExactly(ONE);
  }

  @Test
  void anyIsUnsupportedAndNeverAsked() {
    configuredSource().open(Question.of("a.test", Type.ANY), follower).audit();
    assertThat(follower.outage()).isNull();
    time.advanceMillis(60_000);
    assertThat(follower.outage()).isEqualTo(SourceOutage.Kind.UNSUPPORTED);
    assertThat(zone.queries()).isZero();
  }
}

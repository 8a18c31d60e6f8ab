package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.Records;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class FollowPopularTest extends QueryRig {
  private static final Question VIA_ALIAS = Question.of("alias.test", Type.A);

  @BeforeEach
  void configure() {
    set(Options.FOLLOW_POPULAR, "2");
    set(Options.UPSTREAM, "test=push://192.0.2.53", "example=dns://192.0.2.53");
    upstreams.zones = List.of(DnsName.parse("test"), DnsName.parse("example"));
  }

  /** Asks as a UDP client does. The upstream has these answers, or else no data. */
  private void askOften(int times, Question question, DnsRecord... answers) {
    byte[] request = query(question).toBytes();
    for (int i = 0; i < times; i++) {
      if (!server.answerQuickly(path, client, request, request.length)) {
        ask(request);
      }
      time.settle();
      while (!upstreams.forwarded.isEmpty()) {
        serve(
            Header.AA, List.of(answers), answers.length == 0 ? List.of(SOA) : List.of(), List.of());
      }
    }
  }

  private void makePopular(Question question, DnsRecord... answers) {
    askOften(PopularQuestions.THRESHOLD, question, answers);
  }

  @Test
  void tenQueriesInAMinuteSubscribeUntilTheQuestionIsNoLongerPopular() {
    askOften(9, HOST, OLD);
    time.advanceMillis(61_000);
    askOften(9, HOST, OLD);
    assertThat(upstreams.watched()).isEmpty();
    askOften(1, HOST, OLD);
    assertThat(upstreams.watched()).containsExactly(HOST);

    time.advance(PopularQuestions.LIFETIME.minusMillis(1));
    makePopular(HOST, OLD);
    time.advance(PopularQuestions.LIFETIME.minusMillis(1));
    assertThat(upstreams.opened()).isOne();
    assertThat(upstreams.watched()).containsExactly(HOST);
    time.advanceMillis(1);

    assertThat(upstreams.watched()).isEmpty();
  }

  @Test
  void anAliasIsFollowedToItsTargetWhereverThatMoves() {
    set(Options.FOLLOW_POPULAR, "3");
    makePopular(VIA_ALIAS, ALIAS, OLD);
    upstreams.set(VIA_ALIAS, List.of(ALIAS));
    upstreams.set(HOST, List.of(OLD));
    askOften(1, VIA_ALIAS, ALIAS, OLD);
    upstreams.set(HOST, List.of(NEW));
    askOften(1, VIA_ALIAS, ALIAS, NEW);
    assertThat(last().answers()).containsExactly(ALIAS, NEW);

    DnsRecord moved = Records.of("alias.test", Type.CNAME, "other.test.");
    upstreams.set(VIA_ALIAS, List.of(moved));
    askOften(1, VIA_ALIAS, moved, Records.of("other.test", Type.A, "192.0.2.9"));

    assertThat(upstreams.watched()).contains(Question.of("other.test", Type.A));
  }

  @Test
  void aMissingAaaaIsCachedUntilItAppears() {
    Question question = Question.of("host.test", Type.AAAA);
    DnsRecord address = Records.of("host.test", Type.AAAA, "2001:db8::1");
    makePopular(question);
    upstreams.set(question, List.of());
    askOften(1, question);
    ask(question);
    assertThat(upstreams.forwarded).isEmpty();
    assertThat(last().authority()).containsExactly(SOA);

    upstreams.set(question, List.of(address));
    askOften(1, question, address);

    assertThat(last().answers()).containsExactly(address);
  }

  @Test
  void onlySoManyAreFollowedAndNoneAtAPlainServer() {
    Stream.of("a.example", "a.test", "b.test", "c.test")
        .forEach(name -> makePopular(Question.of(name, Type.A)));
    assertThat(upstreams.watched())
        .containsExactly(Question.of("a.test", Type.A), Question.of("b.test", Type.A));

    set(Options.FOLLOW_POPULAR, "0");
    forwarder.reconfigure();
    makePopular(HOST);

    assertThat(upstreams.watched()).isEmpty();
  }

  @Test
  void theyGiveWayToSubscribers() {
    set(Options.MAX_QUESTIONS, "2");
    Question first = Question.of("a.test", Type.A);
    Question second = Question.of("b.test", Type.A);
    makePopular(first);
    makePopular(second);
    assertThat(context.admission().checkSubscription(client, HOST, 0)).isNull();
    publish(HOST, OLD);
    assertThat(upstreams.watched()).containsExactly(second, HOST);

    time.advanceMillis(61_000);
    makePopular(first);

    assertThat(upstreams.watched()).containsExactly(second, HOST);
  }

  @Test
  void theyGiveWayWhenTheUpstreamIsFull() {
    makePopular(VIA_ALIAS);
    publish(HOST, OLD);

    upstreams.listener(HOST).lost(new SourceOutage(SourceOutage.Kind.FULL, "full"));
    time.settle();

    assertThat(upstreams.watched()).containsExactly(HOST);
  }

  @Test
  void aSubscriberSharesTheFeedAndOutlastsItsPopularity() {
    makePopular(HOST, OLD);
    publish(HOST, OLD);
    time.advance(PopularQuestions.LIFETIME);
    assertThat(upstreams.opened()).isOne();
    assertThat(upstreams.watched()).containsExactly(HOST);

    unsubscribe(HOST);

    assertThat(upstreams.watched()).isEmpty();
    assertThat(context.admission().live().held()).isZero();
  }
}

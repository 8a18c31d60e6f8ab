package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Records;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class CoherenceTest extends QueryRig {
  private static final Question VIA_ALIAS = Question.of("alias.test", Type.A);
  private static final Question TEXT = Question.of("host.test", Type.TXT);
  private static final Question SERVICE = Question.of("svc.test", Type.SRV);
  private static final DnsRecord SRV = Records.of("svc.test", Type.SRV, "0 0 631 host.test.");

  @Test
  void aLiveFeedAnswersWithAShortTtlAndNoUpstreamQuery() {
    publish(HOST, OLD);
    publish(HOST, NEW);
    ask(HOST);

    assertThat(last().answers()).containsExactly(NEW).allMatch(record -> record.ttl() == 5);
    assertThat(last().has(Header.AA)).isTrue();
    assertThat(upstreams.forwarded).isEmpty();
  }

  @Test
  void anEmptyFeedProvesNothingOfTheNameOrOfWildcards() {
    publish(HOST);
    ask(HOST);
    deny();
    assertThat(last().rcode()).isEqualTo(Rcode.NXDOMAIN);

    ask(withDo(HOST));
    serve(OLD);

    assertThat(last().answers()).containsExactly(OLD);
  }

  @Test
  void aFeedThatHoldsAnAliasIsCompletedUpstream() {
    publish(VIA_ALIAS, ALIAS);
    ask(VIA_ALIAS);
    serve(ALIAS, OLD);

    assertThat(last().answers()).containsExactly(ALIAS, OLD);
  }

  @Test
  void aChangeEvictsAllThatDependsOnItsNameAndNothingElse() {
    Question unrelated = Question.of("other.test", Type.A);
    ask(withDo(HOST));
    serve(OLD);
    ask(TEXT);
    deny();
    ask(VIA_ALIAS);
    serve(ALIAS, OLD);
    ask(SERVICE);
    serve(0, List.of(SRV), List.of(), List.of(OLD));
    assertThat(last().additional()).containsExactly(OLD);
    ask(unrelated);
    deny();

    publish(HOST, NEW);
    ask(withDo(HOST));
    List.of(TEXT, VIA_ALIAS, SERVICE, unrelated).forEach(this::ask);

    assertThat(upstreams.forwarded)
        .extracting(held -> held.query().questions().get(0))
        .containsExactly(HOST, TEXT, VIA_ALIAS, SERVICE);
  }

  @Test
  void aNewInstanceIsNotHiddenByAnEarlierDenial() {
    ask(SERVICE);
    deny();
    publish(Question.of("_ipp._tcp.test", Type.PTR), Records.ptr("_ipp._tcp.test", "svc.test"));
    ask(SERVICE);

    assertThat(upstreams.forwarded).hasSize(1);
  }

  @Test
  void aQueryInFlightAcrossAChangeIsNeitherJoinedNorCached() {
    ask(TEXT);
    publish(HOST, NEW);
    ask(TEXT);
    serve(Records.of("host.test", Type.TXT, "old"));
    assertThat(sent).hasSize(1);

    ask(TEXT);

    assertThat(sent).hasSize(1);
    assertThat(upstreams.forwarded).hasSize(1);
  }

  @Test
  void whoJoinedAfterAChangeBehindAnAliasAsksAgain() {
    ask(VIA_ALIAS);
    publish(TEXT, Records.of("host.test", Type.TXT, "moved"));
    ask(VIA_ALIAS);
    serve(ALIAS, OLD);
    serve(ALIAS, NEW);

    assertThat(sent).extracting(reply -> parse(reply).answers().get(1)).containsExactly(OLD, NEW);
  }

  @Test
  void aLaggingServerIsOverruledWhereverTheNameAppears() {
    publish(HOST, NEW);

    ask(withDo(HOST));
    serve(Header.AD, List.of(OLD), List.of(), List.of());
    assertThat(last().answers()).containsExactly(NEW);
    assertThat(last().has(Header.AD)).isFalse();
    ask(VIA_ALIAS);
    serve(ALIAS, OLD);
    assertThat(last().answers()).containsExactly(ALIAS, NEW);
    ask(Question.of("host.test", Type.ANY));
    serve(OLD);
    assertThat(last().answers()).containsExactly(NEW);
    ask(SERVICE);
    serve(0, List.of(SRV), List.of(), List.of(OLD));
    assertThat(last().additional()).isEmpty();
    ask(TEXT);
    deny();
    assertThat(last().rcode()).isEqualTo(Rcode.NOERROR);
  }

  @Test
  void aPublishedAliasReplacesTheDataOfEveryType() {
    publish(Question.of("alias.test", Type.TXT), ALIAS);
    ask(VIA_ALIAS);
    serve(Records.of("alias.test", Type.A, "192.0.2.9"));

    assertThat(last().answers()).containsExactly(ALIAS);
  }

  @Test
  void aRemovedRecordStaysRemovedWhileTheFeedIsOpen() {
    publish(HOST, OLD);
    publish(HOST);
    time.advance(Duration.ofHours(1));
    ask(HOST);
    serve(OLD);

    assertThat(last().answers()).isEmpty();
  }

  @Test
  void aClosedFeedsLastChangesHoldForTwoMinutes() {
    publish(HOST, OLD);
    publish(HOST, NEW);
    store.withdraw(HOST);
    time.advanceMillis(119_999);
    ask(HOST);
    serve(OLD);
    assertThat(last().answers()).containsExactly(NEW);

    time.advanceMillis(1);
    ask(HOST);
    serve(OLD);

    assertThat(last().answers()).containsExactly(OLD);
  }

  @Test
  void aStaleFeedLetsNewerRecordsThroughButNoOlder() {
    DnsRecord newest = Records.of("host.test", Type.A, "192.0.2.3");
    publish(HOST, OLD);
    publish(HOST, NEW);
    store.publish(HOST, store.fresh(HOST), true);
    ask(HOST);
    serve(OLD, newest);

    assertThat(store.fresh(HOST)).isNull();
    assertThat(last().answers()).containsExactly(NEW, newest);
  }

  @Test
  void aNameThatChangesTooOftenToTrackIsStillNeverOlder() {
    DnsRecord[] history = addresses(400);
    Arrays.stream(history).forEach(record -> publish(HOST, record));
    store.withdraw(HOST);
    ask(HOST);
    serve(history[0]);

    assertThat(last().answers()).containsExactly(history[399]);
  }

  @Test
  void staleAnswersAreNeverOlderThanTheLastChange() {
    ask(HOST);
    serve(OLD);
    publish(HOST, NEW);
    store.publish(HOST, store.fresh(HOST), true);
    ask(HOST);
    failUpstream();
    assertThat(last().answers()).containsExactly(NEW);
    assertThat(lastError()).isEqualTo(3);

    store.withdraw(HOST);
    ask(HOST);
    failUpstream();

    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
  }
}

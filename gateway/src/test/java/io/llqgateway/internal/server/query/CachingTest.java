package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class CachingTest extends QueryRig {
  @Test
  void anAnswerCountsDownAndIsAskedForAgainWhenItExpires() {
    ask(HOST);
    serve(OLD);
    time.advanceMillis(119_999);
    ask(HOST);
    assertThat(last().answers()).extracting(DnsRecord::ttl).containsExactly(1);
    assertThat(upstreams.forwarded).isEmpty();

    time.advanceMillis(1);
    ask(HOST);

    assertThat(upstreams.forwarded).hasSize(1);
  }

  @Test
  void aDenialLivesForTheSoaMinimum() {
    ask(HOST);
    deny();
    time.advanceMillis(29_999);
    ask(HOST);
    assertThat(last().rcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(last().authority()).extracting(DnsRecord::ttl).containsExactly(1);

    time.advanceMillis(1);
    ask(HOST);

    assertThat(upstreams.forwarded).hasSize(1);
  }

  @Test
  void denialsWithoutAnSoaAndTtlsOfZeroOrLessAreNotCached() {
    ask(HOST);
    serve();
    ask(HOST);
    serve(OLD.withTtl(0));
    ask(HOST);
    serve(OLD.withTtl(-1));
    assertThat(last().answers()).extracting(DnsRecord::ttl).containsExactly(0);

    ask(HOST);

    assertThat(upstreams.forwarded).hasSize(1);
  }

  @Test
  void identicalQueriesMergeButDoAndCdKeepThemApart() {
    ask(HOST);
    ask(Question.of("HOST.test", Type.A));
    ask(withDo(HOST));
    ask(DnsMessage.of(7, Header.CD, HOST, null));
    assertThat(upstreams.forwarded)
        .extracting(held -> held.query().edns().dnssecOk() + " " + held.query().has(Header.CD))
        .containsExactly("false false", "true false", "false true");

    serve(OLD);

    assertThat(sent).hasSize(2);
  }

  @Test
  void onlyRecordsThatBelongToTheQuestionAreKept() {
    DnsRecord unrelated = Records.of("bank.example", Type.A, "192.0.2.66");
    DnsRecord otherType = Records.of("host.test", Type.TXT, "x");
    ask(Question.of("alias.test", Type.A));
    serve(
        0,
        List.of(unrelated, OLD, ALIAS, otherType),
        List.of(Records.of("example", Type.NS, "bank.example.")),
        List.of(unrelated));

    assertThat(last().answers()).containsExactly(ALIAS, OLD);
    assertThat(last().authority()).isEmpty();
    assertThat(last().additional()).isEmpty();
  }

  @Test
  void signaturesAndDnamesStayWithTheirRecords() {
    DnsRecord dname = Records.of("old.test", Type.DNAME, "test.");
    DnsRecord alias = Records.of("host.old.test", Type.CNAME, "host.test.");
    DnsRecord signature =
        Records.of(
            "host.test", Type.RRSIG, "A 13 2 120 20300101000000 20200101000000 1 test. AAAA");
    ask(withDo(Question.of("host.old.test", Type.A)));
    serve(dname, alias, OLD, signature);

    assertThat(last().answers()).containsExactly(dname, alias, OLD, signature);
  }

  @Test
  void anAliasLoopEnds() {
    DnsRecord back = Records.of("host.test", Type.CNAME, "alias.test.");
    ask(HOST);
    serve(back, ALIAS);

    assertThat(last().answers()).containsExactly(back, ALIAS);
  }

  @Test
  void aSlowUpstreamGivesWayToAStaleAnswerAndStillRefreshesIt() {
    askOnceExpired();
    time.advanceMillis(1799);
    assertThat(sent).isEmpty();
    time.advanceMillis(1);
    assertThat(last().answers()).containsExactly(OLD).allMatch(record -> record.ttl() == 30);
    assertThat(lastError()).isEqualTo(3);

    serve(NEW);
    ask(HOST);

    assertThat(sent).hasSize(2);
    assertThat(last().answers()).containsExactly(NEW);
  }

  @Test
  void aFailedUpstreamIsLeftAloneForAWhile() {
    askOnceExpired();
    failUpstream();
    time.advance(Lookups.RECHECK_AFTER.minusMillis(1));
    ask(HOST);
    assertThat(sent).hasSize(2);
    assertThat(upstreams.forwarded).isEmpty();

    time.advanceMillis(1);
    ask(HOST);

    assertThat(upstreams.forwarded).hasSize(1);
  }

  @Test
  void aDayAfterItExpiredAnAnswerIsGoneAndTheFailureIsExplained() {
    askOnceExpired();
    failUpstream();
    time.advance(Duration.ofDays(1));
    ask(HOST);
    failUpstream();

    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(lastError()).isEqualTo(22);
  }

  @Test
  void theCacheKeepsToAReloadedBudgetThatSparesLiveSets() {
    publishAndServe(HOST, OLD);
    set(Options.CACHE_BYTES, "16k");
    store.reconfigure();
    for (int i = 0; i < 200; i++) {
      ask(Question.of(i + ".test", Type.A));
      deny();
    }
    assertThat(context.meters().get("llq.gateway.cache.size").gauge().value())
        .isBetween(8192.0, 16_384.0);

    time.advance(Duration.ofDays(30));
    ask(HOST);
    assertThat(last().answers()).containsExactly(OLD);
  }

  @Test
  void newUpstreamsEmptyTheCache() {
    ask(HOST);
    serve(OLD);
    set(Options.UPSTREAM, "test=dns://192.0.2.53");
    store.reconfigure();
    ask(HOST);

    assertThat(upstreams.forwarded).hasSize(1);
  }

  @Test
  void beyondThePendingLimitQueriesFailAtOnceUntilThereIsRoom() {
    for (int i = 0; i <= Forwarder.MAX_PENDING; i++) {
      server.handle(path, client, query(HOST), new byte[0]);
    }
    assertThat(sent).hasSize(1);
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);

    time.settle();
    failUpstream();
    ask(HOST);

    assertThat(upstreams.forwarded).hasSize(1);
  }

  private void askOnceExpired() {
    ask(HOST);
    serve(OLD);
    time.advance(Duration.ofSeconds(Records.TTL));
    sent.clear();
    ask(HOST);
  }

  @Test
  void oneClientsWaitingQueriesAreCappedWithoutHarmToOthers() {
    set(Options.LIMIT_EXEMPT, "192.0.2.0/24");
    set(Options.MAX_PENDING_QUERIES_PER_CLIENT, "2");
    List.of("a.test", "b.test", "c.test").forEach(name -> ask(Question.of(name, Type.A)));
    assertThat(upstreams.forwarded).hasSize(2);
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);

    client = VirtualNet.endpoint("127.0.0.10", 4000);
    ask(HOST);
    assertThat(upstreams.forwarded).hasSize(3);

    failUpstream();
    client = CLIENT;
    ask(Question.of("c.test", Type.A));
    assertThat(upstreams.forwarded).hasSize(3);
  }
}

package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.Freshness;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.testkit.Records;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Changes that the gateway knows of, against its cache, its feeds and replies of every age. */
class CoherenceTest extends QueryRig {
  private static final DnsName ZONE = DnsName.parse("test");
  private static final Question VIA_ALIAS = Question.of("alias.test", Type.A);
  private static final Question TEXT = Question.of("host.test", Type.TXT);
  private static final Question SERVICE = Question.of("svc.test", Type.SRV);
  private static final Question OTHER = Question.of("other.test", Type.A);
  private static final Question APEX = Question.of("test", Type.SOA);
  private static final DnsRecord SRV = Records.of("svc.test", Type.SRV, "0 0 631 host.test.");
  private static final DnsRecord SIGNATURE = signature("host.test", "A");

  private static DnsRecord signature(String owner, String type) {
    return Records.of(
        owner, Type.RRSIG, type + " 13 2 120 20300101000000 20200101000000 1 test. AAAA");
  }

  private void transfer(String name) {
    upstreams.zoneChanges.accept(new ZoneChange(ZONE, Set.of(DnsName.parse(name)), Set.of()));
  }

  private void cacheAddress(Question question) {
    ask(question);
    serve(Records.of(question.name().toString(), Type.A, "192.0.2.9"));
  }

  private void cacheAllKindsOfAnswer() {
    ask(withDo(HOST));
    serve(OLD);
    ask(TEXT);
    serve(Header.AA, List.of(), List.of(SOA), List.of());
    ask(VIA_ALIAS);
    serve(ALIAS, OLD);
    ask(SERVICE);
    serve(0, List.of(SRV), List.of(), List.of(OLD));
    ask(APEX);
    serve(SOA);
    cacheAddress(OTHER);
  }

  private void assertAllButTheUnrelatedAreAskedAgain() {
    ask(withDo(HOST));
    List.of(TEXT, VIA_ALIAS, SERVICE, APEX, OTHER).forEach(this::ask);
    assertThat(forwarded()).containsExactly(HOST, TEXT, VIA_ALIAS, SERVICE, APEX);
  }

  /** Answers every query for as long as the client is held. */
  private void keepServing(DnsRecord... answers) {
    int before = sent.size();
    for (long millis = 0; sent.size() == before; millis++) {
      assertThat(millis).isLessThanOrEqualTo(Lookup.MAX_HOLD.toMillis());
      if (upstreams.forwarded.isEmpty()) {
        time.advanceMillis(1);
      } else {
        serve(answers);
      }
    }
  }

  private void replyBeforeFirstAnswers(DnsRecord reply, DnsRecord firstAnswer) {
    feeds.follow(HOST, loop, answers -> {});
    time.settle();
    ask(HOST);
    serve(reply);
    publish(HOST, firstAnswer);
  }

  private void lose(SourceOutage.Kind kind) {
    upstreams.listener(HOST).lost(new SourceOutage(kind, "test"));
  }

  @Test
  void aTransferEvictsAllThatDependsOnItsNamesAndNothingElse() {
    cacheAllKindsOfAnswer();
    transfer("HOST.test");
    assertAllButTheUnrelatedAreAskedAgain();
  }

  @Test
  void soDoesAFeedsChange() {
    publish(HOST, OLD);
    cacheAllKindsOfAnswer();
    publish(HOST, NEW);
    assertAllButTheUnrelatedAreAskedAgain();
  }

  @Test
  void aSubtreeTakesEverythingUnderItAndItsAncestors() {
    List<Question> evicted =
        Stream.of("a.b.cut.lab.test", "cut.lab.test", "lab.test")
            .map(name -> Question.of(name, Type.A))
            .toList();
    List<Question> spared =
        Stream.of("uncut.lab.test", "test", "cut.lab.example")
            .map(name -> Question.of(name, Type.A))
            .toList();
    List<Question> all = Stream.concat(evicted.stream(), spared.stream()).toList();
    all.forEach(this::cacheAddress);

    upstreams.zoneChanges.accept(
        new ZoneChange(ZONE, Set.of(), Set.of(DnsName.parse("cut.lab.test"))));
    all.forEach(this::ask);

    assertThat(forwarded()).isEqualTo(evicted);
  }

  @Test
  void aNewSerialWithoutATransferDropsItsZoneAlone() {
    Question elsewhere = Question.of("host.example", Type.A);
    cacheAddress(HOST);
    cacheAddress(elsewhere);
    upstreams.zoneChanges.accept(ZoneChange.whole(ZONE));
    ask(HOST);
    ask(elsewhere);

    assertThat(forwarded()).containsExactly(HOST);
  }

  @Test
  void aNamesFirstRecordEndsTheDenialsOfItsAncestorsAndTargets() {
    Question ancestor = Question.of("_tcp.lab.test", Type.A);
    ask(ancestor);
    deny();
    ask(SERVICE);
    deny();
    publish(
        Question.of("_ipp._tcp.lab.test", Type.PTR), Records.ptr("_ipp._tcp.lab.test", "svc.test"));
    ask(ancestor);
    ask(SERVICE);
    assertThat(forwarded()).containsExactly(ancestor, SERVICE);

    failUpstream();

    assertThat(last().rcode()).as("no stale NXDOMAIN").isEqualTo(Rcode.SERVFAIL);
  }

  @Test
  void anEvictedAnswerServesAsStaleOnlyIfItUndoesNothing() {
    cacheAllKindsOfAnswer();
    ask(Question.of("absent.test", Type.A));
    deny();
    transfer("host.test");

    ask(Question.of("absent.test", Type.A));
    failUpstream();
    assertThat(last().rcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(lastError()).isEqualTo(19);
    ask(SERVICE);
    failUpstream();
    assertThat(last().answers()).containsExactly(SRV);
    assertThat(last().additional()).isEmpty();
    for (Question changed : List.of(TEXT, VIA_ALIAS, APEX)) {
      ask(changed);
      failUpstream();
      assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
    }
  }

  @Test
  void aReplyThatAChangeOvertakesIsAskedForAgain() {
    ask(VIA_ALIAS);
    transfer("host.test");
    ask(VIA_ALIAS);
    serve(ALIAS, OLD);
    serve(ALIAS, NEW);

    assertThat(sent).extracting(reply -> parse(reply).answers().get(1)).containsExactly(NEW, NEW);
  }

  @Test
  void aNameThatNeverRestsIsAnsweredAsOfEachQuery() {
    ask(HOST);
    transfer("host.test");
    serve(OLD);
    transfer("host.test");
    ask(HOST);
    serve(OLD);
    assertThat(sent).hasSize(1);
    assertThat(last().answers()).containsExactly(OLD).allMatch(record -> record.ttl() == 1);

    serve(NEW);

    assertThat(last().answers()).containsExactly(NEW);
  }

  @Test
  void anUnsureReplyLastsASecond() {
    upstreams.freshness = Freshness.UNSURE;
    ask(HOST);
    serve(OLD);
    time.advanceMillis(999);
    ask(HOST);
    assertThat(sent).hasSize(2).allMatch(reply -> parse(reply).answers().get(0).ttl() == 1);

    time.advanceMillis(1);
    ask(HOST);

    assertThat(forwarded()).containsExactly(HOST);
  }

  @Test
  void aReplyThatIsBehindIsAskedForAtTheNextServer() {
    upstreams.freshness = Freshness.BEHIND;
    ask(HOST);
    serve(OLD);
    time.advanceMillis(50);
    assertThat(upstreams.forwarded.element().via()).isEqualTo("1");

    upstreams.freshness = Freshness.CURRENT;
    serve(NEW);

    assertThat(sent).hasSize(1);
    assertThat(last().answers())
        .containsExactly(NEW)
        .allMatch(record -> record.ttl() == Records.TTL);
  }

  @Test
  void ifNothingBetterComesItPassesUncachedWithAShortTtl() {
    upstreams.freshness = Freshness.BEHIND;
    ask(HOST);
    keepServing(OLD);
    assertThat(last().answers()).containsExactly(OLD).allMatch(record -> record.ttl() == 1);

    ask(HOST);
    serve(OLD);
    time.advance(Lookup.MAX_HOLD.minusMillis(1));
    assertThat(sent).hasSize(1);
    time.advanceMillis(1);

    assertThat(sent).hasSize(2);
    assertThat(upstreams.forwarded).isEmpty();
  }

  @Test
  void anExpiredAnswerIsPreferredToOneThatIsBehind() {
    ask(HOST);
    serve(NEW);
    time.advance(Duration.ofHours(1));
    upstreams.freshness = Freshness.BEHIND;
    ask(HOST);
    keepServing(OLD);

    assertThat(last().answers()).containsExactly(NEW);
    assertThat(lastError()).isEqualTo(3);
  }

  @Test
  void theNextServersReplyIsPreferredToAnExpiredAnswer() {
    ask(HOST);
    serve(NEW);
    time.advance(Duration.ofHours(1));
    upstreams.freshness = Freshness.BEHIND;
    ask(HOST);
    serve(OLD);
    time.advanceMillis(50);
    assertThat(sent).hasSize(1);

    upstreams.freshness = Freshness.CURRENT;
    serve(NEW);

    assertThat(sent).hasSize(2);
    assertThat(last().answers()).extracting(DnsRecord::ttl).containsExactly(Records.TTL);
  }

  @Test
  void queriesDoNotGoBackWhenAFeedsOnlyServerIsBehind() {
    publish(HOST, NEW);
    lose(SourceOutage.Kind.BEHIND);
    time.advance(Duration.ofMinutes(10));
    ask(HOST);
    serve(OLD);
    assertThat(last().answers()).containsExactly(NEW);
    assertThat(lastError()).isEqualTo(3);

    ask(VIA_ALIAS);
    serve(ALIAS, OLD);
    serve(OLD);

    assertThat(last().answers()).containsExactly(ALIAS, NEW);
  }

  @Test
  void aFeedAnswersWithAShortTtlAndNoFurtherQuery() {
    publishAndServe(HOST, OLD);
    publish(HOST, NEW);
    time.advance(Duration.ofDays(2));
    ask(HOST);

    assertThat(last().answers()).containsExactly(NEW).allMatch(record -> record.ttl() == 5);
    assertThat(upstreams.forwarded).isEmpty();
  }

  @Test
  void aFeedDoesNotAnswerBetweenATransferAndItsOwnReport() {
    publishAndServe(HOST, OLD);
    transfer("host.test");
    ask(HOST);
    assertThat(sent).isEmpty();

    publish(HOST, NEW);
    keepServing(NEW);

    assertThat(last().answers()).containsExactly(NEW);
  }

  @Test
  void aFeedThatHasNotSeenATransferYetDoesNotOverruleAReply() {
    publishAndServe(HOST, OLD);
    upstreams.auditsPending = true;
    transfer("host.test");
    ask(HOST);
    transfer("host.test");
    serve(NEW);
    transfer("host.test");
    serve(NEW);
    assertThat(sent).isEmpty();

    publish(HOST, NEW);
    keepServing(NEW);

    assertThat(last().answers()).containsExactly(NEW);
  }

  @Test
  void aWildcardBehindAnAliasIsCachedBesideAnEmptyFeed() {
    publish(HOST);
    ask(VIA_ALIAS);
    serve(ALIAS, OLD);
    ask(VIA_ALIAS);

    assertThat(sent).hasSize(2);
    assertThat(last().answers()).containsExactly(ALIAS, OLD);
    assertThat(upstreams.audited).containsExactly(HOST);
  }

  @Test
  void aFreshFeedAnswersSoonIfTheUpstreamIgnoresQueries() {
    publish(HOST, OLD);
    ask(HOST);
    time.advance(Lookup.FEED_AFTER);
    ask(HOST);

    assertThat(sent).hasSize(2);
    assertThat(last().answers()).containsExactly(OLD);
    assertThat(last().edns().options()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, Records.TTL})
  void firstAnswersThatAReplyHasOvertakenDoNotStandInForTheUpstream(int ttl) {
    replyBeforeFirstAnswers(NEW.withTtl(ttl), OLD);
    ask(HOST);
    time.advance(Lookup.FEED_AFTER);
    assertThat(sent).hasSize(1);
    failUpstream();
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);

    publish(HOST, NEW);
    ask(HOST);

    assertThat(last().answers()).containsExactly(NEW);
  }

  @Test
  void anAuditThatIsTooSlowDoesNotConfirmFirstAnswersThatAReplyHasOvertaken() {
    replyBeforeFirstAnswers(NEW, OLD);
    upstreams.auditsPending = true;
    ask(HOST);
    keepServing(NEW);
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);

    ask(HOST);
    time.advance(Lookup.FEED_AFTER);

    assertThat(sent).hasSize(2);
    assertThat(forwarded()).containsExactly(HOST);
  }

  @Test
  void anAuditConfirmsFirstAnswersAgainstALaggingReply() {
    replyBeforeFirstAnswers(OLD, NEW);

    ask(withDo(HOST));
    keepServing(OLD);

    assertThat(last().answers()).containsExactly(NEW);
  }

  @Test
  void firstAnswersThatAReplyHasOvertakenReplaceOneThatSeemsBehindOnlyAfterAnAudit() {
    replyBeforeFirstAnswers(NEW, OLD);
    upstreams.freshness = Freshness.BEHIND;
    upstreams.auditsPending = true;
    ask(HOST);
    keepServing(NEW);
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);

    upstreams.auditsPending = false;
    ask(HOST);
    keepServing(NEW);

    assertThat(last().answers()).containsExactly(OLD);
  }

  @Test
  void aReferralDoesNotConfirmFirstAnswers() {
    replyBeforeFirstAnswers(NEW, OLD);

    ask(HOST);
    serve(0, List.of(), List.of(Records.of("host.test", Type.NS, "ns.invalid.")), List.of());

    assertThat(store.feed(HOST).mayAnswerAlone()).isFalse();
  }

  @Test
  void aClosedFeedLeavesNoTrace() {
    publishAndServe(HOST, OLD);
    publish(HOST, OLD, addresses(1)[0]);
    unsubscribe(HOST);
    ask(HOST);
    serve(NEW);
    assertThat(last().answers()).containsExactly(NEW);
    ask(withDo(HOST));
    deny();

    assertThat(last().rcode()).isEqualTo(Rcode.NXDOMAIN);
  }

  @Test
  void aNewerSignedReplyHasTheFeedAuditedAndPassesWhole() {
    publishAndServe(HOST, OLD);
    upstreams.auditsPending = true;
    ask(withDo(HOST));
    serve(NEW, SIGNATURE);
    assertThat(upstreams.audited).containsExactly(HOST);
    ask(HOST);
    time.advanceMillis(20);
    assertThat(sent).as("neither query gets the disputed feed").isEmpty();

    publish(HOST, NEW);
    serve(NEW);
    serve(NEW);
    keepServing(NEW, SIGNATURE);

    assertThat(sent)
        .extracting(reply -> parse(reply).answers())
        .containsExactly(List.of(NEW), List.of(NEW, SIGNATURE));
  }

  @Test
  void aSignedReplyIsNeverAlteredEvenIfItIsOlder() {
    publish(HOST, NEW);
    ask(withDo(HOST));
    keepServing(OLD, SIGNATURE);

    assertThat(last().answers())
        .containsExactly(OLD, SIGNATURE)
        .allMatch(record -> record.ttl() == 1);
  }

  @Test
  void aValidatorIsNotGivenAFeedWhileTheUpstreamMayStillAnswer() {
    publish(HOST, OLD);
    ask(withDo(HOST));
    time.advanceMillis(3000);
    serve(OLD, SIGNATURE);

    assertThat(sent).hasSize(1);
    assertThat(last().answers()).containsExactly(OLD, SIGNATURE);
  }

  @Test
  void spellingIsNoDisagreementAndNeverReachesTheUpstream() {
    Question browse = Question.of("_ipp._tcp.test", Type.PTR);
    DnsRecord lower = Records.ptr("_ipp._tcp.test", "office._ipp._tcp.test");
    publish(browse, Records.ptr("_ipp._tcp.test", "Office._ipp._tcp.test"));
    ask(withDo(Question.of("_ipp._tcp.TEST", Type.PTR)));
    assertThat(forwarded().get(0).name().isSpelledLike(browse.name())).isTrue();

    serve(lower, signature("_ipp._tcp.test", "PTR"));

    assertThat(last().answers()).containsExactly(lower, signature("_ipp._tcp.test", "PTR"));
    assertThat(upstreams.audited).isEmpty();
  }

  @Test
  void anAuditedFeedReplacesALaggingReplyWhereverTheNameAppears() {
    publish(HOST, NEW);

    ask(withDo(HOST));
    keepServing(OLD);
    assertThat(last().answers()).containsExactly(NEW);
    ask(Question.of("host.test", Type.ANY));
    keepServing(OLD);
    assertThat(last().answers()).containsExactly(NEW);
    ask(VIA_ALIAS);
    serve(ALIAS, OLD);
    keepServing(OLD);
    assertThat(last().answers()).containsExactly(ALIAS, NEW);
    ask(SERVICE);
    serve(0, List.of(SRV), List.of(), List.of(OLD));
    assertThat(last().additional()).isEmpty();
    ask(TEXT);
    deny();
    time.advance(Lookup.MAX_HOLD);
    assertThat(last().questions()).containsExactly(TEXT);
    assertThat(last().rcode()).isEqualTo(Rcode.NOERROR);
  }

  @Test
  void aPublishedAliasReplacesTheDataOfEveryType() {
    publish(Question.of("alias.test", Type.TXT), ALIAS);
    ask(VIA_ALIAS);
    serve(Records.of("alias.test", Type.A, "192.0.2.9"));
    keepServing(OLD);

    assertThat(last().answers()).containsExactly(ALIAS, OLD);
  }

  /**
   * After a restart, clients that held the record are sent its remove from the feed's first set.
   */
  @Test
  void aFeedThatBeginsEmptyOverrulesAStaleReply() {
    publish(HOST);
    ask(HOST);
    while (sent.isEmpty()) {
      if (upstreams.forwarded.isEmpty()) {
        time.advanceMillis(1);
      } else {
        serve(
            Header.AA,
            List.of(OLD),
            List.of(),
            List.of(),
            new EdnsOption(EdnsOption.EXTENDED_ERROR, new byte[] {0, 3}));
      }
    }
    assertThat(last().answers()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void anEmptyFeedOverrulesWhatResumedClientsHeldButNoWildcard(boolean resumedFirst) {
    feeds.follow(HOST, loop, answers -> {});
    if (!resumedFirst) {
      publish(HOST);
    }
    feeds.resumed(HOST, RecordSet.of(OLD));
    time.settle();
    publish(HOST);
    ask(HOST);
    keepServing(OLD);
    assertThat(last().answers()).isEmpty();

    ask(HOST);
    keepServing(NEW);

    assertThat(last().answers()).containsExactly(NEW);
  }

  @Test
  void anEmptyFeedOverrulesALaggingSetThatItNeverPublished() {
    publish(HOST, OLD);
    publish(HOST);
    ask(HOST);
    keepServing(OLD, NEW);
    assertThat(last().answers()).isEmpty();
  }

  @Test
  void anEmptyFeedOverrulesARecordThatItRemovedBeforeItsLastChanges() {
    DnsRecord newest = Records.of("host.test", Type.A, "192.0.2.3");
    publish(HOST, OLD, NEW);
    publish(HOST, newest);
    publish(HOST);
    ask(HOST);
    keepServing(OLD);
    assertThat(last().answers()).isEmpty();

    time.advance(Duration.ofMinutes(5));
    ask(HOST);
    keepServing(OLD);

    assertThat(last().answers()).containsExactly(OLD);
  }

  @Test
  void anEmptyFeedLetsAWildcardThroughButNotWhatItRemoved() {
    publish(HOST, OLD);
    publish(HOST);
    ask(HOST);
    keepServing(OLD);
    assertThat(last().answers()).isEmpty();

    ask(HOST);
    keepServing(NEW);

    assertThat(last().answers())
        .containsExactly(NEW)
        .allMatch(record -> record.ttl() == Records.TTL);
  }

  @Test
  void anEmptyFeedThatSeesWildcardsOverrulesAReplyThatItDoesNotRemember() {
    upstreams.polls = true;
    publish(HOST);
    ask(HOST);

    keepServing(OLD);

    assertThat(last().answers()).isEmpty();
  }

  @Test
  void aStaleFeedYieldsToAnyReplyButOneThatItHasReplaced() {
    DnsRecord newest = Records.of("host.test", Type.A, "192.0.2.3");
    publish(HOST, OLD);
    publish(HOST, NEW);
    lose(SourceOutage.Kind.UNREACHABLE);
    ask(HOST);
    serve(OLD);
    assertThat(last().answers()).containsExactly(NEW);

    ask(HOST);
    serve(OLD, newest);

    assertThat(last().answers()).containsExactlyInAnyOrder(OLD, newest);
  }

  @Test
  void aStaleFeedThatAReplyHasPassedAnswersNoMoreQueries() {
    publish(HOST, OLD);
    lose(SourceOutage.Kind.UNREACHABLE);
    ask(HOST);
    serve(NEW);
    assertThat(last().answers()).containsExactly(NEW);

    store.evict(ZoneChange.whole(HOST.name().parent()));
    ask(HOST);
    failUpstream();
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aFeedThatAReplyHasPassedStandsInAgainOnlyIfItRecoversWithThatReply(boolean caughtUp) {
    publish(HOST, OLD);
    lose(SourceOutage.Kind.UNREACHABLE);
    ask(HOST);
    serve(NEW);

    upstreams.listener(HOST).changed(RecordSet.of(List.of(caughtUp ? NEW : OLD)));
    ask(HOST);
    failUpstream();

    assertThat(last().rcode()).isEqualTo(caughtUp ? Rcode.NOERROR : Rcode.SERVFAIL);
    assertThat(last().answers()).isEqualTo(caughtUp ? List.of(NEW) : List.of());
  }

  @Test
  void aFeedThatRecoversWithAnEarlierReplyDoesNotUndoTheLatest() {
    publish(HOST, OLD);
    lose(SourceOutage.Kind.UNREACHABLE);
    ask(HOST);
    serve(NEW);
    transfer("host.test");
    ask(HOST);
    serve(OLD);

    upstreams.listener(HOST).changed(RecordSet.of(List.of(NEW)));
    ask(HOST);
    failUpstream();

    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @Test
  void aReplyOlderThanAFeedThatAnotherHasPassedIsNotServed() {
    publish(HOST, OLD);
    publish(HOST, NEW);
    lose(SourceOutage.Kind.UNREACHABLE);
    ask(HOST);
    serve(Records.of("host.test", Type.A, "192.0.2.3"));

    store.evict(ZoneChange.whole(HOST.name().parent()));
    ask(HOST);
    keepServing(OLD);
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void anEmptyFeedThatAReplyHasPassedDeniesNothing(boolean auditIsSlow) {
    publish(HOST);
    upstreams.auditsPending = auditIsSlow;
    ask(HOST);
    keepServing(NEW);
    assertThat(last().answers()).containsExactly(NEW);
    store.evict(ZoneChange.whole(ZONE));

    lose(SourceOutage.Kind.BEHIND);
    ask(HOST);
    keepServing(NEW);
    assertThat(last().answers()).containsExactly(NEW);
  }

  @Test
  void aStaleAnswerDoesNotUndoAReplyWhoseAdditionalDataAChangeOvertook() {
    DnsRecord moved = Records.of("svc.test", Type.SRV, "0 0 632 host.test.");
    ask(SERVICE);
    serve(0, List.of(SRV), List.of(), List.of(OLD));
    time.advance(Duration.ofHours(1));
    ask(SERVICE);
    transfer("host.test");
    serve(0, List.of(moved), List.of(), List.of(OLD));
    assertThat(last().answers()).containsExactly(moved);

    ask(SERVICE);
    failUpstream();

    assertThat(last().answers()).containsExactly(moved);
    assertThat(lastError()).isEqualTo(3);
  }

  @Test
  void staleAnswersAreNeverOlderThanTheLastChange() {
    ask(HOST);
    serve(OLD);
    publish(HOST, NEW);
    lose(SourceOutage.Kind.UNREACHABLE);
    ask(HOST);
    failUpstream();
    assertThat(last().answers()).containsExactly(NEW);
    assertThat(lastError()).isEqualTo(3);

    unsubscribe(HOST);
    ask(HOST);
    failUpstream();

    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
  }
}

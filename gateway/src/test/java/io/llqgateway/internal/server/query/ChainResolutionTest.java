package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.testkit.Records;
import java.util.List;
import java.util.function.IntFunction;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * Aliases and referrals, with an upstream for {@code test}, one for {@code lab.test}, and a
 * resolver.
 */
class ChainResolutionTest extends QueryRig {
  private static final Question WWW = Question.of("www.test", Type.A);
  private static final Question CDN = Question.of("cdn.example", Type.A);
  private static final DnsRecord TO_CDN = alias("www.test", "cdn.example");
  private static final DnsRecord CDN_ADDRESS = Records.of("cdn.example", Type.A, "192.0.2.80");
  private static final DnsRecord CUT = Records.of("www.test", Type.NS, "ns.example.");

  private static DnsRecord alias(String from, String to) {
    return Records.of(from, Type.CNAME, to + ".");
  }

  private void serve(int flags, DnsRecord... answers) {
    serve(flags, List.of(answers), List.of(), List.of());
  }

  @BeforeEach
  void configure() {
    set(Options.RESOLVER, "192.0.2.53");
    upstreams.zones = List.of(DnsName.parse("lab.test"), DnsName.parse("test"));
  }

  @Test
  void anAliasIsCompletedAndTheWholeIsCachedUntilALinkChanges() {
    ask(WWW);
    serve(TO_CDN);
    assertThat(forwarded()).containsExactly(CDN);
    serve(Header.RA | Header.AD, CDN_ADDRESS);
    byte[] again = withDo(WWW).withEdns(null).toBytes();
    assertThat(server.answerQuickly(path, client, again, again.length)).isTrue();
    assertThat(sent)
        .hasSize(2)
        .allSatisfy(
            reply -> {
              assertThat(parse(reply).answers()).containsExactly(TO_CDN, CDN_ADDRESS);
              assertThat(parse(reply).flags())
                  .isEqualTo(Header.QR | Header.AA | Header.RD | Header.RA);
            });

    upstreams.zoneChanges.accept(ZoneChange.whole(DnsName.parse("example")));
    ask(WWW);

    assertThat(forwarded()).containsExactly(CDN);
  }

  @Test
  void withoutRdAReplyStaysWithinItsRouteWhoeverAskedBefore() {
    ask(WWW);
    serve(TO_CDN);
    serve(Header.RA, CDN_ADDRESS);

    ask(DnsMessage.of(7, 0, WWW, null));

    assertThat(last().answers()).containsExactly(TO_CDN);
  }

  @Test
  void whatOneRouteSaysOfAnothersNamesIsNotUsed() {
    DnsRecord inward = alias("cdn.example", "host.test");
    ask(withDo(CDN));
    serve(Header.RA | Header.AD | Rcode.NXDOMAIN, List.of(inward), List.of(SOA), List.of());
    serve(OLD);

    assertThat(last().answers()).containsExactly(inward, OLD);
    assertThat(last().authority()).isEmpty();
    assertThat(last().flags()).isEqualTo(Header.QR | Header.RD | Header.RA);
  }

  @Test
  void adNeedsEveryLinkAndEachKeepsItsProofs() {
    DnsRecord proof = Records.of("*.test", Type.NSEC, "z.test. CNAME");
    ask(withDo(WWW));
    serve(Header.AD, List.of(TO_CDN), List.of(proof), List.of());
    serve(Header.AD, CDN_ADDRESS);

    assertThat(last().has(Header.AD)).isTrue();
    assertThat(last().authority()).containsExactly(proof);
  }

  @Test
  void aDnameLeadsToAnotherUpstreamWhoseDenialIsTheAnswer() {
    DnsRecord dname = Records.of("old.test", Type.DNAME, "lab.test.");
    DnsRecord made = alias("pc.old.test", "pc.lab.test");
    ask(Question.of("pc.old.test", Type.A));
    serve(dname, made, Records.of("pc.lab.test", Type.A, "192.0.2.66"));
    deny();

    assertThat(last().rcode()).isEqualTo(Rcode.NXDOMAIN);
    assertThat(last().answers()).containsExactly(dname, made);
    assertThat(last().authority()).containsExactly(SOA);
  }

  @Test
  void aReferralIsFollowedAtTheResolver() {
    DnsRecord address = Records.of("www.test", Type.A, "192.0.2.7");
    ask(WWW);
    serve(0, List.of(), List.of(CUT), List.of());
    assertThat(upstreams.forwarded.element().via()).isEqualTo("resolver");
    serve(Header.RA, address);
    ask(WWW);

    assertThat(sent).hasSize(2);
    assertThat(last().answers()).containsExactly(address);
    assertThat(last().authority()).isEmpty();
    assertThat(last().has(Header.AA)).isFalse();
  }

  @Test
  void withoutAResolverAReferralOrAnAliasToNowhereIsTheAnswer() {
    set(Options.RESOLVER, "off");
    ask(WWW);
    serve(0, List.of(), List.of(CUT), List.of());
    assertThat(last().authority()).containsExactly(CUT);
    assertThat(last().has(Header.RA)).isFalse();

    DnsRecord nowhere = alias("host.test", "host.invalid");
    ask(HOST);
    serve(nowhere);

    assertThat(last().answers()).containsExactly(nowhere);
  }

  @Test
  void aLinkThatFailsOrLoopsFailsTheQuery() {
    ask(WWW);
    serve(TO_CDN);
    failUpstream();
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(lastError()).isEqualTo(22);

    ask(WWW);
    serve(Header.RA, alias("cdn.example", "www.test"));

    assertThat(sent).hasSize(2);
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
  }

  @ParameterizedTest
  @CsvSource({"16, NOERROR", "17, SERVFAIL"})
  void aChainHasAtMostSixteenAliases(int aliases, String rcode) {
    IntFunction<String> name = i -> "n" + i + (i % 2 == 0 ? ".test" : ".example");
    ask(Question.of(name.apply(0), Type.A));
    for (int i = 0; sent.isEmpty(); i++) {
      serve(
          i < aliases
              ? alias(name.apply(i), name.apply(i + 1))
              : Records.of(name.apply(i), Type.A, "192.0.2.1"));
    }

    assertThat(Rcode.string(last().rcode())).isEqualTo(rcode);
  }

  @Test
  void oneStaleLinkMarksTheWholeAndKeepsItOutOfTheCache() {
    ask(WWW);
    serve(TO_CDN);
    serve(Header.RA, CDN_ADDRESS.withTtl(1));
    time.advanceMillis(1000);
    ask(WWW);
    failUpstream();
    assertThat(last().answers()).containsExactly(TO_CDN, CDN_ADDRESS);
    assertThat(lastError()).isEqualTo(3);

    time.advance(Lookups.RECHECK_AFTER);
    ask(WWW);

    assertThat(forwarded()).containsExactly(CDN);
  }

  @Test
  void theProofOfAWildcardAliasOutlastsAReferralForItsTarget() {
    DnsRecord proof = Records.of("*.test", Type.NSEC, "z.test. CNAME");
    DnsRecord cut = Records.of("host.test", Type.NS, "ns.example.");
    ask(withDo(WWW));
    serve(Header.AA, List.of(alias("www.test", "host.test")), List.of(cut, proof), List.of());
    serve(0, List.of(), List.of(cut), List.of());
    serve(Header.RA, OLD);

    assertThat(last().answers()).endsWith(OLD);
    assertThat(last().authority()).containsExactly(proof);
  }

  @Test
  void twoRepliesProofsAtOneNameAreNotJoinedIntoOneSet() {
    DnsRecord parentSide = Records.of("lab.test", Type.NSEC, "z.test. NS");
    DnsRecord childSide = Records.of("lab.test", Type.NSEC, "z.lab.test. NS SOA");
    ask(withDo(WWW));
    serve(Header.AA, List.of(alias("www.test", "pc.lab.test")), List.of(parentSide), List.of());
    serve(Header.AA | Rcode.NXDOMAIN, List.of(), List.of(SOA, childSide), List.of());

    assertThat(last().authority()).containsExactly(SOA, childSide);
  }

  @Test
  void additionalRecordsOfAnotherRouteAreLeftOut() {
    DnsRecord near = Records.of("svc.test", Type.SRV, "0 0 631 host.test.");
    DnsRecord far = Records.of("svc.test", Type.SRV, "0 0 631 pc.lab.test.");
    ask(Question.of("svc.test", Type.SRV));
    serve(
        Header.AA,
        List.of(near, far),
        List.of(),
        List.of(OLD, Records.of("pc.lab.test", Type.A, "192.0.2.66")));

    assertThat(last().additional()).containsExactly(OLD);
  }

  @Test
  void aJoinedAnswerIsCachedNoLongerThanTheReferralThatLedToIt() {
    ask(WWW);
    serve(0, List.of(), List.of(CUT.withTtl(5)), List.of());
    serve(Header.RA, Records.of("www.test", Type.A, "192.0.2.7"));
    seconds(5);
    ask(WWW);

    assertThat(forwarded()).containsExactly(WWW);
  }
}

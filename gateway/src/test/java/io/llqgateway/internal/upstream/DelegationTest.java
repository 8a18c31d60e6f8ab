package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.DnsextdModel;
import io.llqgateway.internal.testkit.PushOrigin;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.ScriptedServer;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Type;

/** A name that is delegated away is followed in the child zone, or has no answers. */
class DelegationTest extends TwoServersRig {
  private static final DnsRecord CUT = Records.of("_tcp.example.test", Type.NS, "ns.invalid.");

  private final Zone child = new Zone("_tcp.example.test").add(FIRST, SECOND);

  private RecordingListener delegate(String... upstreams) {
    gateway.run(upstreams);
    RecordingListener listener = gateway.follow(PRINTERS);
    publish(primary, zone.remove(FIRST).add(CUT));
    return listener;
  }

  @Test
  void withNobodyToAskTheRecordsAreRemovedAndReturnWithTheName() {
    RecordingListener listener = delegate(PRIMARY);
    assertThat(listener.records()).isEmpty();
    assertThat(gateway.follow(Question.of("new._tcp.example.test", Type.A)).events())
        .containsExactly("=");
    publish(primary, zone.remove(CUT).add(SECOND));
    assertThat(listener.records()).containsExactly(SECOND);
    assertThat(listener.outages()).isEmpty();
  }

  @Test
  void anUpstreamWithoutAZoneIsAskedForTheChild() {
    AuthoritativeServer other = new AuthoritativeServer(net, "10.0.0.3", child);
    RecordingListener listener = delegate(PRIMARY, "dns://10.0.0.3");
    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);
    assertThat(listener.watch.seesWildcards()).isTrue();
    listener.watch.audit();
    assertThat(listener.watch.isAuditing()).isTrue();
    publish(other, child.remove(SECOND));
    assertThat(listener.everRemoved()).containsExactly(SECOND);
    listener.watch.close();
    seconds(1);
    assertThat(gateway.gauge("subscriptions")).isZero();
  }

  @Test
  void aChildThatIsAlreadyFollowedIsAskedAgainForANewReferral() {
    AuthoritativeServer other = new AuthoritativeServer(net, "10.0.0.3", child.remove(SECOND));
    delegate(PRIMARY, "dns://10.0.0.3");
    other.publish(child.add(SECOND));
    RecordingListener second = gateway.follow(PRINTERS);
    seconds(10);
    assertThat(second.events()).hasSize(1);
    assertThat(second.records()).containsExactlyInAnyOrder(FIRST, SECOND);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aChildsAnswerThatWasOnItsWayDoesNotReachANewReferral(boolean isItsFirst) {
    AuthoritativeServer other = new AuthoritativeServer(net, "10.0.0.3", child);
    RecordingListener first = delegate(PRIMARY, "dns://10.0.0.3");
    if (isItsFirst) {
      first.watch.close();
    }
    net.setWeather(
        (from, to, bytes) ->
            from.equals(other.endpoint()) && Zone.parse(bytes).questions().contains(PRINTERS)
                ? List.of(300_000_000L)
                : VirtualNet.AT_ONCE);
    other.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    other.publish(child.remove(SECOND));
    (isItsFirst ? gateway.follow(PRINTERS) : first).watch.audit();
    time.advanceMillis(200);
    child.remove(FIRST);

    RecordingListener second = gateway.follow(PRINTERS);
    seconds(10);

    assertThat(second.events()).containsExactly("=");
  }

  @Test
  void theResolverIsAskedIfThatUpstreamRefuses() {
    new AuthoritativeServer(net, "10.0.0.3", new Zone("other.test"));
    new AuthoritativeServer(net, "10.0.0.4", child);
    gateway.set(Options.RESOLVER, "10.0.0.4");
    RecordingListener listener = delegate(PRIMARY, "dns://10.0.0.3");
    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({
    "example.test=dns://10.0.0.1, dns://10.0.0.1",
    "dns://10.0.0.1, example.test=dns://10.0.0.1",
    "_tcp.example.test=dns://10.0.0.1, example.test=dns://10.0.0.1"
  })
  void aReferralIsFollowedAfterAReloadHasChangedTheServersZone(String before, String after) {
    AuthoritativeServer other = new AuthoritativeServer(net, "10.0.0.4", child);
    gateway.set(Options.RESOLVER, "10.0.0.4");
    RecordingListener listener = delegate(before);

    gateway.run(after);
    other.publish(child.remove(FIRST));
    seconds(1000);

    assertThat(listener.records()).containsExactly(SECOND);
  }

  @Test
  void theEndOfAnotherSourcesReferralHidesNoRenameOfCase() {
    RecordingListener listener = delegate(PRIMARY);
    primary.load(zone.remove(CUT).add(SECOND));
    gateway.set(Options.POLL_INTERVAL, "2s").run(PRIMARY);
    seconds(1);
    assertThat(listener.records()).containsExactly(SECOND);

    DnsRecord renamed = Records.ptr("_ipp._tcp.example.test", "SECOND._ipp._tcp.example.test");
    publish(primary, zone.remove(SECOND).add(renamed));

    assertThat(listener.records()).containsExactly(renamed);
  }

  @Test
  void aChildStaysLiveUntilTheUpstreamThatAReloadGivesItAnswers() {
    new AuthoritativeServer(net, "10.0.0.3", child);
    new AuthoritativeServer(net, "10.0.0.4", child);
    RecordingListener listener = delegate(PRIMARY, "dns://10.0.0.3");

    gateway.run(PRIMARY, "dns://10.0.0.3", "_tcp.example.test=dns://10.0.0.4");
    seconds(10);

    assertThat(listener.outages()).isEmpty();
    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);
  }

  @ParameterizedTest
  @ValueSource(strings = {"dns://10.0.0.3", "llq://10.0.0.4", "push://10.0.0.5?name=push.test"})
  void aReloadThatPutsAParentAboveAServerLeavesOneWorkingSubscriptionThere(String url) {
    AuthoritativeServer plain = new AuthoritativeServer(net, "10.0.0.3", child);
    DnsextdModel dnsextd = DnsextdModel.on(net.host("10.0.0.4"), 5352, child);
    PushOrigin push = new PushOrigin(net.host("10.0.0.5"), 853, "push.test", child);
    primary.publish(zone.remove(FIRST).add(CUT));
    gateway.realSources = kind -> true;
    gateway.run(url);
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(5);

    gateway.run(PRIMARY, url);
    seconds(5);
    dnsextd.update(changed -> changed.remove(SECOND));
    push.publish();
    publish(plain, child);

    assertThat(listener.records()).containsExactly(FIRST);
    assertThat(push.violations()).isEmpty();
    assertThat(gateway.gauge("subscriptions")).as("at the parent and the child").isEqualTo(2);
  }

  @Test
  void aServerThatTheChildDoesNotNeedYetKeepsTheQuestionLive() {
    new AuthoritativeServer(net, "10.0.0.3", child);
    ScriptedServer slow = server("10.0.0.4", 5352);
    slow.hang();
    primary.publish(zone.remove(FIRST).add(CUT));
    gateway.run("dns://10.0.0.3");
    RecordingListener listener = gateway.follow(PRINTERS);

    gateway.run(PRIMARY, "llq://10.0.0.4", "dns://10.0.0.3");
    gateway.start();
    seconds(1);

    assertThat(slow.opened()).isOne();
    assertThat(listener.outages()).isEmpty();
  }

  @Test
  void aParentThatIsAlsoTheUpstreamWithoutAZoneIsNotAskedForTheChild() {
    RecordingListener listener = delegate(PRIMARY, "dns://10.0.0.1");
    publish(primary, zone.remove(CUT).add(FIRST));
    seconds(130);

    publish(primary, zone.add(SECOND));

    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);
  }

  @Test
  void aParentsAnswerFromBetweenTwoDelegationsUndoesNoChangeOfTheChild() {
    AuthoritativeServer other = new AuthoritativeServer(net, "10.0.0.3", child.remove(SECOND));
    RecordingListener listener = delegate(PRIMARY, "dns://10.0.0.3");
    net.setWeather(
        (from, to, bytes) ->
            from.equals(primary.endpoint()) && Zone.parse(bytes).answers().contains(FIRST)
                ? List.of(400_000_000L)
                : VirtualNet.AT_ONCE);
    primary.publish(zone.remove(CUT).add(FIRST));
    gateway.router.concerning(zone.apex()).forEach(upstream -> upstream.checkNow(zone.apex()));
    time.advanceMillis(50);
    primary.publish(zone.remove(FIRST).add(CUT));
    other.publish(child.add(SECOND));
    listener.watch.audit();

    seconds(20);

    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aSecondaryThatStillHasAnOldDelegationRemovesNothing() {
    secondary.load(copy.add(CUT));
    zone.setSerial(100);
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    primary.stop();
    seconds(60);
    assertThat(listener.records()).containsExactly(FIRST);
  }

  @Test
  void aReferralForTheConfiguredZoneItselfIsAnOutage() {
    assertThat(delegate("_tcp.example.test=dns://10.0.0.1").events())
        .containsExactly("=" + FIRST.rdataText(), "REFUSED");
  }

  @Test
  void anLlqServersNameIsDelegatedAwayToo() {
    gateway.realSources = kind -> true;
    gateway.run("example.test=llq://10.0.0.1:53");
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(10);
    assertThat(listener.records()).containsExactly(FIRST);
    zone.remove(FIRST).add(CUT);
    seconds(60);
    assertThat(listener.records()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aDsRecordIsFollowedAtTheParent(boolean parentAtResolver) {
    DnsRecord first = Records.of("_tcp.example.test", Type.DS, "1 13 2 " + "AB".repeat(32));
    DnsRecord second = Records.of("_tcp.example.test", Type.DS, "2 13 2 " + "CD".repeat(32));
    new AuthoritativeServer(net, "10.0.0.3", child);
    primary.publish(zone.remove(FIRST).add(CUT, first.withTtl(5)));
    String childUpstream = "_tcp.example.test=dns://10.0.0.3";
    if (parentAtResolver) {
      gateway.set(Options.RESOLVER, "10.0.0.1").run(childUpstream);
    } else {
      gateway.run(PRIMARY, SECONDARY, childUpstream);
    }
    RecordingListener listener = gateway.follow(Question.of(child.apex(), Type.DS));
    seconds(1);
    assertThat(listener.records()).containsExactly(first);

    primary.publish(zone.remove(first).add(second));
    seconds(parentAtResolver ? 1000 : 6);

    assertThat(listener.records()).containsExactly(second);
    assertThat(listener.outages()).isEmpty();
  }
}

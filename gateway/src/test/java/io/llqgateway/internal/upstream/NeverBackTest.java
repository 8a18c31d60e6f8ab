package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.ScriptedServer;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Fail-over undoes no change, and another server's spelling is no change. */
class NeverBackTest extends TwoServersRig {
  private static final String SERVICE = "_ipp._tcp.example.test";

  private RecordingListener failOverAfterAChange() {
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    publish(primary, zone.remove(FIRST).add(SECOND));
    seconds(600);
    primary.stop();
    seconds(30);
    return listener;
  }

  @Test
  void aSecondaryThatIsBehindLeavesTheAnswersStaleUntilItCatchesUp() {
    RecordingListener listener = failOverAfterAChange();
    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    publish(secondary, copy.remove(FIRST));
    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    publish(secondary, copy.add(SECOND));
    assertThat(listener.isLive()).isTrue();
    assertThat(listener.everRemoved()).containsExactly(FIRST);
  }

  @ParameterizedTest
  @ValueSource(ints = {-1, Integer.MAX_VALUE})
  void aSerialThatHasWrappedIsTheLater(int lastBeforeWrap) {
    zone.setSerial(lastBeforeWrap);
    copy.add(Records.ptr(SERVICE, "never-published." + SERVICE)).setSerial(lastBeforeWrap);
    primary.load(zone);
    secondary.load(copy);

    RecordingListener listener = failOverAfterAChange();

    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    assertThat(listener.records()).containsExactly(SECOND);
  }

  // A changed alias is asked for twice, so its new answer comes while a query is outstanding.
  @Test
  void aRemovedAliasDoesNotComeBackFromASecondaryThatHasOnlyTheChangeBefore() {
    DnsRecord alias = Records.of("www.example.test", Type.CNAME, "host.example.test.");
    zone.add(alias);
    copy.add(alias);
    primary.load(zone);
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(Question.of("www.example.test", Type.A));
    publish(secondary, copy.add(SECOND));
    publish(primary, zone.add(SECOND));
    publish(primary, zone.remove(alias));
    primary.stop();
    seconds(30);
    assertThat(listener.records()).isEmpty();
    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
  }

  @Test
  void whileTwoServersDifferUnderOneSerialTheOneInUseIsAskedAgainToo() {
    zone.add(SECOND).setSerial(10);
    copy.setSerial(10);
    primary.load(zone);
    secondary.load(copy);
    primary.stop();
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(10);
    primary.start();
    seconds(40);
    assertThat(listener.records()).containsExactly(FIRST);

    copy.add(SECOND).setSerial(10);
    secondary.load(copy);
    seconds(12);

    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);
  }

  @Test
  void aServerThatStaysBehindIsBelievedAfterThreeMinutes() {
    RecordingListener listener = failOverAfterAChange();
    seconds(150);
    assertThat(listener.records()).containsExactly(SECOND);
    seconds(30);
    assertThat(listener.records()).containsExactly(FIRST);
    publish(secondary, copy.remove(FIRST));
    assertThat(listener.records()).isEmpty();
    assertThat(listener.isLive()).isTrue();
  }

  @Test
  void anAnswerThatCameBeforeItsSerialIsDatedByThatSerial() {
    gateway.run(PRIMARY, SECONDARY);
    gateway.follow(Question.of("other.example.test", Type.A));
    zone.add(Records.ptr(SERVICE, "brief." + SERVICE));
    copy.add(Records.ptr(SERVICE, "brief." + SERVICE));
    zone.add(SECOND);
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(10);
    primary.stop();
    seconds(30);
    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    assertThat(listener.records()).contains(SECOND);
  }

  @Test
  void aLaterSerialUndoesNoAnswerWhoseOwnSerialIsUnknown() {
    primary.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    DnsRecord other = Records.of("other.example.test", Type.TXT, "raises the serial");
    publish(primary, zone.add(other));
    secondary.publish(copy.add(other).remove(other));
    primary.setFault(reply -> reply.questions().get(0).equals(PRINTERS) ? reply : null);
    primary.load(zone.remove(other).add(SECOND));
    listener.watch.audit();
    seconds(1);
    assertThat(listener.records()).contains(SECOND);
    primary.stop();
    seconds(60);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aServerWithAnUnrelatedSerialIsAskedAgainBeforeTheQuestionReturnsToIt() {
    zone.setSerial(1000);
    primary.load(zone);
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    primary.setFault(reply -> reply.questions().get(0).equals(PRINTERS) ? null : reply);
    listener.watch.audit();
    seconds(200);
    DnsRecord brief = Records.ptr(SERVICE, "brief." + SERVICE);
    primary.publish(zone.add(brief));
    seconds(10);
    List<Question> asked = new ArrayList<>();
    primary.logTo(asked::add);
    primary.setFault(reply -> reply);
    for (int waits = 0; !asked.contains(PRINTERS); waits++) {
      assertThat(waits).as("waits for the primary's answer").isLessThan(100);
      time.advanceMillis(100);
    }
    // It is now on probation, and has a later serial than the secondary.
    primary.publish(zone.remove(brief).add(SECOND));
    secondary.publish(copy.add(SECOND));
    listener.watch.audit();
    seconds(30);
    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aLaggingAnswerOfThePreferredServerIsAskedForAgainBeforeALaterSerialDatesIt() {
    Zone replica = new Zone("example.test").add(FIRST);
    primary.load(zone.add(SECOND));
    secondary.load(copy.add(SECOND));
    primary.stop();
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(10);
    primary.setFault(
        reply -> reply.questions().get(0).equals(PRINTERS) ? replica.answer(reply) : reply);
    primary.start();
    seconds(20);
    primary.setFault(reply -> reply);
    seconds(20);
    publish(primary, zone.add(Records.of("other.example.test", Type.TXT, "raises the serial")));
    seconds(30);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void answersThatAreKeptForAForgottenTransferDoNotTakeOver() {
    DnsRecord brief = Records.ptr(SERVICE, "brief." + SERVICE);
    Zone cached = new Zone("example.test").add(FIRST);
    primary.stop();
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    publish(secondary, copy.add(SECOND));
    primary.setFault(
        reply -> reply.questions().get(0).equals(PRINTERS) ? cached.answer(reply) : reply);
    primary.start();
    seconds(20);
    publish(secondary, copy.add(Records.ptr(SERVICE, "third." + SERVICE)));
    publish(secondary, copy.add(Records.ptr(SERVICE, "fourth." + SERVICE)));
    publish(primary, zone.add(brief));
    seconds(100);
    publish(primary, zone.remove(brief));
    publish(primary, zone.add(brief));
    zone.replace(copy.all(), 100);
    primary.load(zone);
    seconds(10);

    secondary.stop();
    seconds(60);

    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aLaterSerialMayUndoAChangeAtOnce() {
    copy.setSerial(100);
    assertThat(failOverAfterAChange().events()).endsWith("=" + FIRST.rdataText());
  }

  @Test
  void aSecondaryThatCatchesUpBeyondTheChangeMayUndoItAtOnce() {
    RecordingListener listener = failOverAfterAChange();
    secondary.publish(copy.remove(FIRST).add(SECOND));
    publish(secondary, copy.remove(SECOND).add(FIRST));
    assertThat(listener.records()).containsExactly(FIRST);
    assertThat(listener.isLive()).isTrue();
  }

  @Test
  void aDenialIsDatedByItsOwnSerial() {
    DnsRecord oldSoa = copy.soa();
    zone.remove(FIRST);
    copy.setSerial(100);
    secondary.setFault(
        reply ->
            reply.questions().get(0).equals(PRINTERS)
                ? AuthoritativeServer.reply(reply, Header.AA, List.of(), List.of(oldSoa))
                : reply);
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    publish(primary, zone.add(FIRST));
    primary.stop();
    seconds(60);
    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    secondary.setFault(reply -> reply);
    seconds(12);
    assertThat(listener.isLive()).isTrue();
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aNewStateAtALaterSerialIsNotMixedWithTheLastServers() {
    DnsRecord third = Records.ptr(SERVICE, "third." + SERVICE);
    primary.stop();
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(30);
    publish(secondary, copy.add(SECOND));
    secondary.stop();
    zone.add(third).setSerial(100);
    primary.start();
    for (int i = 0; i < 30; i++) {
      seconds(1);
      assertThat(listener.records()).hasSize(2);
    }
    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, third);
  }

  @Test
  void answersThatWerePolledAfterAFailedSearchForTheZoneAreDatedToo() {
    primary.setFault(
        reply ->
            reply.questions().get(0).type() == Type.SOA && !reply.has(Header.RD)
                ? AuthoritativeServer.reply(reply, Rcode.SERVFAIL, List.of(), List.of())
                : reply);
    zone.add(SECOND);
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(1);
    primary.stop();
    seconds(60);
    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aThirdServerThatIsCurrentIsPreferredToOneThatIsBehind() {
    new AuthoritativeServer(net, "10.0.0.3", zone);
    gateway.run(PRIMARY, SECONDARY, "example.test=dns://10.0.0.3");
    RecordingListener listener = gateway.follow(PRINTERS);
    publish(primary, zone.add(SECOND));
    primary.stop();
    seconds(30);
    assertThat(listener.isLive()).isTrue();
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aPreferredServerThatReturnsBehindWaitsWhileAnotherWorks() {
    secondary.stop();
    gateway.run(SECONDARY, PRIMARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(30);
    publish(primary, zone.add(SECOND));
    int outages = listener.outages().size();
    secondary.start();
    seconds(120);
    publish(secondary, copy.add(SECOND));
    seconds(5);
    assertThat(listener.outages()).hasSize(outages);
    assertThat(listener.everRemoved()).isEmpty();
    assertThat(gateway.router.status()).extracting(UpstreamStatus::questions).containsExactly(1, 0);
  }

  @Test
  void aHubThatShowsAnEarlierStateIsHeldBackThoughNoSerialIsKnown() {
    ScriptedServer first = server("10.0.1.1", 853);
    ScriptedServer second = new ScriptedServer(time.newLoop(), copy);
    scripts.put(VirtualNet.endpoint("10.0.1.2", 853), second);
    gateway.run("example.test=push://10.0.1.1", "example.test=push://10.0.1.2");
    RecordingListener listener = gateway.follow(PRINTERS);
    zone.add(SECOND);
    first.publish();
    seconds(600);
    stop("10.0.1.1", first);
    seconds(120);
    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    copy.add(SECOND);
    second.publish();
    assertThat(listener.isLive()).isTrue();
    assertThat(listener.everRemoved()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"1, true", "100, false"})
  void theSerialsOfHubsDecideWhereTheyShowThem(int serialOfSecond, boolean behind) {
    zone.add(SECOND);
    copy.setSerial(serialOfSecond);
    ScriptedServer first = server("10.0.1.1", 853);
    scripts.put(VirtualNet.endpoint("10.0.1.2", 853), new ScriptedServer(time.newLoop(), copy));
    gateway.run("push://10.0.1.1?dns=10.0.0.1", "push://10.0.1.2?dns=10.0.0.2");
    RecordingListener listener = gateway.follow(PRINTERS);
    stop("10.0.1.1", first);
    seconds(1);
    assertThat(listener.isLive()).isEqualTo(!behind);
    assertThat(listener.records()).hasSize(behind ? 2 : 1);
  }

  @Test
  void aServerThatWorksIsNotLeftForOneWhoseAnswersDifferUndated() {
    ScriptedServer preferred = new ScriptedServer(time.newLoop(), copy);
    scripts.put(VirtualNet.endpoint("10.0.1.1", 853), preferred);
    ScriptedServer other = server("10.0.1.2", 853);
    preferred.fail(question -> SourceOutage.Kind.REFUSED);
    zone.add(SECOND);
    gateway.run(
        "example.test=push://10.0.1.1?dns=10.0.0.9", "example.test=push://10.0.1.2?dns=10.0.0.9");
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(60);
    preferred.mend();
    seconds(170);
    assertThat(listener.everRemoved()).isEmpty();
    assertThat(listener.isLive()).isTrue();

    seconds(30);
    assertThat(listener.records()).containsExactly(FIRST);
    assertThat(other.subscribed()).isEmpty();
  }

  @Test
  void firstAnswersThatWereLongOnTheirWayWaitForAnAudit() {
    ScriptedServer slow = new ScriptedServer(time.newLoop(), copy);
    scripts.put(VirtualNet.endpoint("10.0.1.1", 853), slow);
    ScriptedServer other = server("10.0.1.2", 853);
    slow.hang();
    zone.add(SECOND);
    gateway.run(
        "example.test=push://10.0.1.1?dns=10.0.0.9", "example.test=push://10.0.1.2?dns=10.0.0.9");
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(30);
    slow.mend();
    slow.hang();
    stop("10.0.1.2", other);
    seconds(30);
    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);

    copy.remove(FIRST).add(SECOND);
    slow.mend();
    seconds(15);

    assertThat(listener.records()).containsExactly(SECOND);
  }

  @Test
  void aServerThatTakesOverJustAfterAChangeIsAuditedThoughItAgrees() {
    ScriptedServer preferred = server("10.0.1.1", 853);
    ScriptedServer other = server("10.0.1.2", 853);
    preferred.fail(question -> SourceOutage.Kind.UNREACHABLE);
    gateway.run("example.test=push://10.0.1.1", "example.test=push://10.0.1.2");
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(30);
    zone.add(SECOND);
    other.publish();
    preferred.mend();
    preferred.hang();

    seconds(5);

    assertThat(other.subscribed()).isEmpty();
    assertThat(listener.watch.isAuditing()).isTrue();
  }

  @Test
  void aSecondaryThatAlwaysLagsNeverTakesOverFromAServerThatWorks() {
    secondary.stop();
    gateway.run(SECONDARY, PRIMARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(30);
    DnsRecord[] printers =
        IntStream.range(0, 12)
            .mapToObj(i -> Records.ptr(SERVICE, i + "." + SERVICE))
            .toArray(DnsRecord[]::new);
    publish(primary, zone.add(printers[0]));
    secondary.start();
    for (int i = 1; i < printers.length; i++) {
      publish(primary, zone.add(printers[i]));
      publish(secondary, copy.add(printers[i - 1]));
      seconds(30);
    }
    assertThat(listener.everRemoved()).isEmpty();
    assertThat(listener.records()).contains(printers);
  }

  @Test
  void aSerialThatCouldNotBeReadAfterAChangeIsAskedForAgain() {
    ScriptedServer first = server("10.0.1.1", 853);
    gateway.run("push://10.0.1.1?dns=10.0.0.1", "dns://10.0.0.2");
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(1);
    primary.setFault(
        reply -> AuthoritativeServer.reply(reply, Rcode.SERVFAIL, List.of(), List.of()));
    copy.remove(FIRST);
    zone.remove(FIRST).add(SECOND);
    first.publish();
    seconds(1);
    primary.setFault(reply -> reply);
    seconds(5);
    stop("10.0.1.1", first);
    seconds(30);
    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    assertThat(listener.records()).containsExactly(SECOND);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 30, 90, 150})
  void aChangeAfterARollbackAtEveryServerWaitsOutTheLimitOnlyOnce(int secondsLater) {
    zone.setSerial(100);
    copy.setSerial(100);
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    zone.setSerial(10);
    copy.setSerial(10);
    seconds(secondsLater);
    zone.add(SECOND);
    copy.add(SECOND);
    primary.load(zone);
    secondary.load(copy);
    seconds(200);
    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);
    assertThat(listener.isLive()).isTrue();
  }

  @Test
  void anAliasIsDatedByTheSerialOfItsOwnZone() {
    DnsRecord alias = Records.of("www.example.test", Type.CNAME, "host.example.test.");
    primary.load(zone.add(alias));
    ScriptedServer first = server("10.0.1.1", 853);
    gateway.run("push://10.0.1.1?dns=10.0.0.1", "dns://10.0.0.2");
    RecordingListener listener = gateway.follow(Question.of("www.example.test", Type.A));
    seconds(1);

    stop("10.0.1.1", first);
    seconds(30);

    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    assertThat(listener.records()).containsExactly(alias);
  }

  @Test
  void aReloadThatKeepsTheLastServerKeepsWhatItShowed() {
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    publish(primary, zone.add(SECOND));
    gateway.set(Options.POLL_INTERVAL, "2s");
    gateway.run(SECONDARY, PRIMARY);
    seconds(60);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void answersAreDatedWhenAReloadAddsASecondServer() {
    zone.add(SECOND);
    ScriptedServer first = server("10.0.1.1", 853);
    gateway.run("push://10.0.1.1?dns=10.0.0.1");
    RecordingListener listener = gateway.follow(PRINTERS);
    gateway.run("push://10.0.1.1?dns=10.0.0.1", "dns://10.0.0.2");
    seconds(1);
    stop("10.0.1.1", first);
    seconds(30);
    assertThat(listener.outage()).isEqualTo(SourceOutage.Kind.BEHIND);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aServerThatTheOperatorPutsInPlaceIsBelievedAtOnce() {
    gateway.run(PRIMARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    publish(primary, zone.add(SECOND));
    gateway.run(SECONDARY);
    seconds(1);
    assertThat(listener.records()).containsExactly(FIRST);
  }

  @Test
  void anotherServersLetterCaseIsNoChangeButARenameAtOneServerIs() {
    DnsRecord office = Records.ptr(SERVICE, "Office." + SERVICE);
    zone.add(office);
    copy.add(office.folded());
    gateway.run(PRIMARY, SECONDARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    primary.stop();
    seconds(30);
    publish(secondary, copy.add(SECOND));
    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND, office);
    assertThat(listener.everRemoved()).isEmpty();

    DnsRecord renamed = Records.ptr(SERVICE, "OFFICE." + SERVICE);
    publish(secondary, copy.remove(office.folded()).add(renamed));
    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND, renamed);
  }

  @Test
  void aRenameArrivesThoughItFallsIntoAMoveFromPollingBackToLlq() {
    ScriptedServer llq = script(primary.endpoint());
    llq.fail(question -> SourceOutage.Kind.FULL);
    gateway
        .set(Options.POLL_INTERVAL, "1m")
        .set(Options.CHECK_INTERVAL, "1m")
        .run("example.test=llq://10.0.0.1:53");
    RecordingListener listener = gateway.follow(PRINTERS);
    seconds(1);
    DnsRecord renamed = Records.ptr(SERVICE, "FIRST." + SERVICE);
    zone.remove(FIRST).add(renamed);
    llq.mend();
    seconds(15);
    assertThat(listener.records()).containsExactly(renamed);
  }

  @ParameterizedTest
  @CsvSource({
    "a._IPP._tcp.Example.test, b.lab.other.test, 0",
    "a._ipp._tcp.example.test, b.LAB.other.test, 0",
    "a._ipp._tcp.example.test, B.lab.other.test, 1"
  })
  void theCaseOfAnEndingThatCompressionMayHaveChosenIsNoChange(
      String one, String two, int removes) {
    DnsRecord[] before = {
      Records.ptr(SERVICE, "a." + SERVICE), Records.ptr(SERVICE, "b.lab.other.test")
    };
    zone.add(before).add(Records.ptr(SERVICE, "c.lab.other.test"));
    gateway.run(PRIMARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    publish(primary, zone.remove(before).add(Records.ptr(SERVICE, one), Records.ptr(SERVICE, two)));
    assertThat(listener.everRemoved()).hasSize(removes);
    assertThat(listener.records()).hasSize(4);
  }
}

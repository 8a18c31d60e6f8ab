package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.discovery.ResolvConf;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.ScriptedServer;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Message;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.TSIG;
import org.xbill.DNS.Type;

class RoutingTest extends RouterRig {
  private static final String SECRET = "c2VjcmV0IG9mIHRoZSB0ZXN0IGtleSBvbmx5ISEhISE=";

  private final ScriptedServer a = server("10.0.0.1", 5352);
  private final ScriptedServer b = server("10.0.0.2", 5352);
  private final ScriptedServer c = server("10.0.0.3", 5352);
  @TempDir Path directory;

  @Test
  void theLongestZoneWins() {
    gateway.run(
        "llq://10.0.0.1", "_TCP.example.test=llq://10.0.0.2", "example.test=llq://10.0.0.3");
    Question outside = Question.of("notexample.test", Type.A);
    List.of(PRINTERS, outside, questions(1).get(0)).forEach(gateway::follow);
    assertThat(a.subscribed()).containsExactly(outside);
    assertThat(b.subscribed()).containsExactly(PRINTERS);
    assertThat(c.subscribed()).isEqualTo(questions(1));
  }

  @Test
  void aQuestionIsCoveredOnlyIfEveryUpstreamOfItsZoneCanDeliverIt() {
    gateway.run(
        "push=push://10.0.0.1",
        "mixed=push://10.0.0.1",
        "mixed=dns://10.0.0.2",
        "llq=llq://10.0.0.3");
    assertThat(coverage("a.push", Type.ANY, DClass.ANY)).isEqualTo(Coverage.COVERED);
    assertThat(coverage("a.mixed", Type.TXT, DClass.CH)).isEqualTo(Coverage.COVERED);
    assertThat(coverage("a.other", Type.A, DClass.IN)).isEqualTo(Coverage.NO_UPSTREAM);
    assertThat(
            List.of(
                coverage("a.mixed", Type.ANY, DClass.IN),
                coverage("a.mixed", Type.A, DClass.ANY),
                coverage("a.llq", Type.TXT, DClass.CH),
                coverage("a.push", Type.AXFR, DClass.IN),
                coverage("a.push", Type.OPT, DClass.IN),
                coverage("a.push", Type.A, DClass.NONE)))
        .containsOnly(Coverage.UNSUPPORTED);
    assertThat(gateway.router.canForward(DnsName.parse("a.other"))).isFalse();
  }

  @Test
  void theSubscriptionGaugesAreThereBeforeAnySubscription() {
    gateway.run();
    assertThat(gateway.meters.get("llq.gateway.upstream.subscriptions").gauges())
        .extracting(gauge -> gauge.getId().getTag("protocol") + " " + gauge.value())
        .containsExactlyInAnyOrder("llq 0.0", "push 0.0", "dns 0.0", "mdns 0.0");
  }

  @Test
  void edgesAgreeOnTheHubWhateverTheOrderOfFlagsAndTheCaseOfNames() {
    gateway
        .set(Options.UPSTREAM_POLICY, "hash")
        .run("llq://10.0.0.1", "llq://10.0.0.2", "llq://10.0.0.3");
    Gateway other = new Gateway("10.0.0.101").set(Options.UPSTREAM_POLICY, "hash");
    net.setAddresses("hubs.test", "10.0.0.3", "10.0.0.1", "10.0.0.2");
    other.run("llq://hubs.test");
    for (Question question : questions(300)) {
      gateway.follow(question);
      other.follow(Question.of(question.name().toString().toUpperCase(Locale.ROOT), Type.A));
    }
    for (ScriptedServer hub : List.of(a, b, c)) {
      assertThat(Set.copyOf(hub.subscribed()))
          .hasSizeBetween(70, 130)
          .hasSize(hub.subscribed().size() / 2);
    }
    Question atB = b.subscribed().get(0);
    gateway.forward(atB);
    assertThat(requests)
        .filteredOn(each -> each.endsWith(" A"))
        .last()
        .isEqualTo("10.0.0.2:5352 QUERY " + atB);
  }

  @Test
  void losingAHubMovesOnlyItsQuestions() {
    gateway
        .set(Options.UPSTREAM_POLICY, "hash")
        .run("llq://10.0.0.1", "llq://10.0.0.2", "llq://10.0.0.3");
    questions(300).forEach(gateway::follow);
    List<Question> atA = a.subscribed();
    stop("10.0.0.1", a);
    seconds(20);
    assertThat(b.opened() + c.opened())
        .isEqualTo(b.subscribed().size() + c.subscribed().size())
        .isEqualTo(300);
    restart("10.0.0.1", a);
    seconds(20);
    assertThat(a.subscribed()).containsExactlyInAnyOrderElementsOf(atA);
    assertThat(b.subscribed().size() + c.subscribed().size()).isEqualTo(300 - atA.size());
  }

  @Test
  void aHostNameIsLookedUpAgainAndAFailedLookupKeepsItsAddresses() {
    gateway.run("llq://hubs.test");
    RecordingListener view = gateway.follow(PRINTERS);
    assertThat(view.outages())
        .extracting(SourceOutage::reason)
        .containsExactly("no address was found for hubs.test");

    net.setAddresses("hubs.test", "10.0.0.1", "10.0.0.2");
    seconds(3);
    net.setAddresses("hubs.test", "10.0.0.2", "10.0.0.1");
    seconds(30);
    net.setAddresses("hubs.test");
    seconds(30);
    assertThat(a.subscribed()).containsExactly(PRINTERS);
    assertThat(b.opened()).isZero();

    net.setAddresses("hubs.test", "10.0.0.3");
    seconds(11);
    assertThat(c.subscribed()).containsExactly(PRINTERS);
    assertThat(a.openSources()).isZero();
    assertThat(view.outages()).hasSize(1);
  }

  @Test
  void aQueryGoesToTheNextServerAfterSilenceOrServfail() {
    gateway.run("llq://10.0.0.1", "llq://10.0.0.2", "llq://10.0.0.3");
    net.setIsolated("10.0.0.1", true);
    server("10.0.0.2", 5352, query -> error(query, Rcode.SERVFAIL));
    assertThat(gateway.forward(PRINTERS)).isEqualTo("NOERROR");
    assertThat(time.elapsed()).isEqualTo(Duration.ofSeconds(1));

    net.setIsolated("10.0.0.3", true);
    assertThat(gateway.forward(PRINTERS)).isEqualTo("SERVFAIL");
  }

  @Test
  void anUpdatePassesThroughTheLlqPortOnceEvenIfItIsNeverAnswered() {
    server("10.0.0.1", 53);
    server("10.0.0.1", 5352, query -> null);
    gateway.run("llq://10.0.0.1?dns=10.0.0.1:53", "llq://10.0.0.2");
    List<String> failures = new ArrayList<>();
    for (int copy = 0; copy < 2; copy++) {
      gateway.router.relay(
          zone.apex(), request(Opcode.UPDATE), true, Callbacks.of(reply -> {}, failures::add));
    }
    seconds(60);
    assertThat(failures).hasSize(2);
    assertThat(requests)
        .filteredOn(each -> each.contains("UPDATE"))
        .containsExactly("10.0.0.1:5352 UPDATE example.test. SOA");
  }

  @Test
  void aRelayedUpdateAndANotifyFromTheUpstreamHaveTheZoneCheckedAtOnce() {
    server("10.0.0.4", 53);
    gateway.set(Options.POLL_INTERVAL, "1h").run("example.test=dns://10.0.0.4");
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(1);
    zone.add(SECOND);
    assertThat(notifyFrom("10.0.0.9", request(Opcode.NOTIFY))).isNull();
    seconds(1);
    assertThat(view.records()).containsExactly(FIRST);

    DnsMessage response = Zone.parse(notifyFrom("10.0.0.4", request(Opcode.NOTIFY)));
    seconds(1);
    assertThat(response.flags()).isEqualTo(0xa400);
    assertThat(view.records()).containsExactly(FIRST, SECOND);

    zone.remove(FIRST);
    gateway.router.relay(
        zone.apex(), request(Opcode.UPDATE), false, Callbacks.of(reply -> {}, why -> {}));
    seconds(1);
    assertThat(view.records()).containsExactly(SECOND);
  }

  @Test
  void aNotifyWithTheKeyIsAcceptedFromAnywhereAndItsResponseIsSigned() throws IOException {
    Path key =
        Files.writeString(
            directory.resolve("key"),
            "key \"k\" { algorithm hmac-sha256; secret \"" + SECRET + "\"; };");
    String upstream = "example.test=dns://10.0.0.4?key=" + key;
    gateway.files = UpstreamFiles.read(gateway.set(Options.UPSTREAM, upstream).settings);
    gateway.run(upstream);
    TSIG right = signer(SECRET);
    Message notify = new Message(request(Opcode.NOTIFY));
    right.apply(notify, null);
    byte[] response = notifyFrom("10.0.0.9", notify.toWire());
    assertThat(right.verify(new Message(response), response, notify.getTSIG()))
        .isEqualTo(Rcode.NOERROR);

    for (String sender : List.of("10.0.0.4", "10.0.0.9")) {
      Message forged = new Message(request(Opcode.NOTIFY));
      signer("b3RoZXI=").apply(forged, null);
      Message refusal = new Message(notifyFrom(sender, forged.toWire()));
      assertThat(refusal.getRcode()).isEqualTo(Rcode.NOTAUTH);
      assertThat(refusal.getTSIG().getError()).isEqualTo(Rcode.BADSIG);
      assertThat(refusal.getTSIG().getSignature()).isEmpty();
    }

    time.stepWallClock(Duration.ofHours(1));
    Message late = new Message(notifyFrom("10.0.0.4", notify.toWire()));
    assertThat(late.getTSIG().getError()).isEqualTo(Rcode.BADTIME);
    assertThat(late.getTSIG().getSignature()).isNotEmpty();
  }

  @Test
  void aNotifyWithAnUnknownKeyGetsBadkeyOnlyIfItIsFromTheUpstream() throws IOException {
    gateway.run("example.test=dns://10.0.0.4");
    Message notify = new Message(request(Opcode.NOTIFY));
    signer(SECRET).apply(notify, null);

    assertThat(new Message(notifyFrom("10.0.0.4", notify.toWire())).getTSIG().getError())
        .isEqualTo(Rcode.BADKEY);
    assertThat(notifyFrom("10.0.0.9", notify.toWire())).isNull();
  }

  @Test
  void theSystemResolversAreTriedInOrder() throws IOException {
    server("10.0.0.6", 53);
    Path file =
        Files.writeString(
            directory.resolve("resolv.conf"),
            "#nameserver 10.0.0.7\r\nsearch test\nnameserver 10.0.0.5\n nameserver\t10.0.0.6 # spare\n");
    gateway.set(Options.RESOLVER, "system");
    gateway.files = UpstreamFiles.NONE.withSystemResolvers(ResolvConf.read(file));
    gateway.run();
    assertThat(gateway.forward(PRINTERS)).isEqualTo("NOERROR");
    assertThat(gateway.router.status())
        .extracting(UpstreamStatus::address)
        .containsExactly("10.0.0.5:53", "10.0.0.6:53");
  }

  @Test
  void severalResolversFailOverInOrder() {
    server("10.0.0.6", 53);
    gateway.set(Options.RESOLVER, "10.0.0.5", "10.0.0.6").run();
    assertThat(gateway.forward(PRINTERS)).isEqualTo("NOERROR");
    assertThat(gateway.router.status())
        .extracting(UpstreamStatus::address)
        .containsExactly("10.0.0.5:53", "10.0.0.6:53");
  }

  @Test
  void everyUnusableFileIsNamed() throws IOException {
    Path empty = Files.writeString(directory.resolve("empty"), "");
    gateway.set(
        Options.UPSTREAM,
        "dns://10.0.0.1?key=" + directory.resolve("no-key"),
        "push://10.0.0.1?ca=" + empty);
    assertThatThrownBy(() -> UpstreamFiles.read(gateway.settings))
        .hasMessageContainingAll("no-key", "the certificates in " + empty);
  }

  private TSIG signer(String secret) {
    return new TSIG(
        TSIG.HMAC_SHA256,
        DnsName.parse("k").toDnsjava(),
        new javax.crypto.spec.SecretKeySpec(
            java.util.Base64.getDecoder().decode(secret), "HmacSHA256"),
        java.time.Clock.fixed(
            java.time.Instant.ofEpochMilli(gateway.host.loop().wallMillis()),
            java.time.ZoneOffset.UTC));
  }

  private byte[] notifyFrom(String address, byte[] bytes) {
    return gateway.router.notified(VirtualNet.endpoint(address, 40_000), Zone.parse(bytes), bytes);
  }

  private byte[] request(int opcode) {
    return DnsMessage.of(7, Header.opcodeFlags(opcode), Question.of(zone.apex(), Type.SOA), null)
        .toBytes();
  }

  private Coverage coverage(String name, int type, int dnsClass) {
    return gateway.router.coverage(new Question(DnsName.parse(name), type, dnsClass));
  }
}

package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Knot;
import io.llqgateway.it.peers.Queries;
import io.llqgateway.it.peers.TlsPushClient;
import io.llqgateway.it.peers.Validator;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/**
 * Validating clients behind the gateway. BIND signs {@code test}, and Knot its child {@code
 * example.test}.
 */
class ValidatorsIT {
  private static final String PARENT = "test";
  private static final String UNSIGNED = "plain.test";
  private static final ServiceType IPP = ServiceType.of("ipp");
  private static final Site SITE = new Site();
  private static final Map<Validator, Validator> CONTROLS = new LinkedHashMap<>();
  private static Bind parent;
  private static Knot child;
  private static GatewayProcess gateway;
  private static GatewayProcess withoutNotify;
  private static Validator bindBehindGateway;
  private static Path anchors;

  @BeforeAll
  static void start() {
    parent = SITE.own(new Bind());
    child = SITE.own(new Knot());
    gateway = SITE.gateway();
    withoutNotify = SITE.gateway();
    String[] flags = {
      "--upstream",
      PARENT + "=dns://" + parent.hostPort(),
      "--upstream",
      Site.ZONE + "=dns://" + child.hostPort(),
      "--poll-interval",
      "1h",
      "--advertise",
      Site.HOST
    };
    child
        .zone(
            Site.ZONE,
            "pc A 192.0.2.1",
            "quiet A 192.0.2.1",
            "*.wild A 192.0.2.1",
            "up CNAME pc.test.",
            IPP.line("Office"))
        .sign(Site.ZONE)
        .alsoNotify(gateway.port())
        .start();
    Stream<String> glue = IntStream.range(0, 40).mapToObj(i -> "ns.big A 192.0.2." + i);
    parent
        .zone(UNSIGNED)
        .zone(
            PARENT,
            Stream.concat(
                    glue,
                    Stream.of(
                        "big NS ns.big",
                        "plain NS ns",
                        "example NS ns",
                        child.ds(Site.ZONE),
                        "pc A 192.0.2.1",
                        "down CNAME pc.example.test.",
                        "*.any CNAME x.wild.example.test.",
                        "moved DNAME example.test."))
                .toArray(String[]::new))
        .sign(PARENT)
        .alsoNotify(gateway.port())
        .start();
    gateway.flags(flags).launch();
    flags[1] += "?key=" + parent.keyFile();
    withoutNotify.flags(flags).launch();
    String anchor = parent.ds(PARENT);
    anchors = SITE.files().write("anchors", Validator.trustAnchors(anchor));
    gateway.awaitReady();
    withoutNotify.awaitReady();
    for (Validator.Make make : Validator.Make.values()) {
      Validator behind = SITE.own(new Validator(make, anchor, Map.of(".", gateway.port())));
      Validator direct =
          SITE.own(
              new Validator(make, anchor, Map.of(".", parent.port(), Site.ZONE, child.port())));
      behind.start();
      direct.start();
      CONTROLS.put(behind, direct);
      bindBehindGateway = make == Validator.Make.BIND ? behind : bindBehindGateway;
    }
  }

  @AfterAll
  static void stop() {
    SITE.close();
  }

  private static String delv(GatewayProcess server, String name, String type) {
    return Command.run(
            "delv",
            "@127.0.0.1",
            "-p",
            "" + server.port(),
            "-a",
            anchors.toString(),
            "+root=" + PARENT,
            name,
            type)
        .succeeded();
  }

  /** The RCODE, AD and the answers without signatures, TTLs or case. */
  private static String verdict(Validator validator, Question question) {
    Message query =
        Message.newQuery(
            org.xbill.DNS.Record.newRecord(
                question.name().toDnsjava(), question.type(), DClass.IN));
    query.getHeader().setFlag(Flags.AD);
    Message reply = Queries.send(validator.address(), query);
    return Rcode.string(reply.getRcode())
        + (reply.getHeader().getFlag(Flags.AD) ? " secure " : " insecure ")
        + reply.getSection(Section.ANSWER).stream()
            .map(record -> record.rdataToString().toLowerCase(Locale.ROOT))
            .sorted()
            .toList();
  }

  @Test
  void validatorsAgreeWithThoseThatAskDirectlyWhileSubscribersAndRecordsChange() {
    List<Question> followed =
        List.of(
            Question.of("pc.example.test", Type.A),
            Question.of("pc.test", Type.A),
            Question.of(IPP.name(), Type.PTR),
            Question.of("new.example.test", Type.A),
            Question.of("down.test", Type.A));
    List<Question> asked = new ArrayList<>(followed);
    Stream.of(
            "up.example.test", "x.wild.example.test", "a.any.test", "PC.moved.test", "absent.test")
        .forEach(name -> asked.add(Question.of(name, Type.A)));
    asked.addAll(
        List.of(
            Question.of("pc.example.test", Type.AAAA),
            Question.of(Site.ZONE, Type.DS),
            Question.of("_dns-llq._udp.example.test", Type.SRV)));
    TlsPushClient session = SITE.session(gateway);

    for (int round = 2; round < 6; round++) {
      boolean even = round % 2 == 0;
      if (round == 3) {
        followed.forEach(
            question -> session.subscribe(question.name().toString(), question.type()));
      }
      if (round == 5) {
        followed.forEach(question -> session.with(client -> client.unsubscribe(question)));
      }
      String address = " 3600 A 192.0.2." + round;
      parent.update(PARENT, "delete pc.test A", "add pc.test" + address);
      child.update(
          Site.ZONE,
          "delete pc.example.test A",
          "add pc.example.test" + address,
          "add " + IPP.line("Room-" + round),
          even ? "add new.example.test" + address : "delete new.example.test",
          even ? "add x.wild.example.test" + address : "delete x.wild.example.test");

      String newest = "192.0.2." + round;
      CONTROLS.forEach(
          (behind, direct) -> {
            asked.forEach(question -> awaitAgreement(behind, direct, question));
            Await.until(
                newest, () -> verdict(behind, Question.of("down.test", Type.A)).contains(newest));
          });
    }
  }

  /**
   * Every verdict must be secure. They may differ for a moment, as Unbound keeps a TTL of 0 until
   * the next second.
   */
  private static void awaitAgreement(Validator behind, Validator direct, Question question) {
    Await.until(
        "the same verdict on " + question,
        () -> {
          String expected = verdict(direct, question);
          String got = verdict(behind, question);
          assertThat(expected).as("%s, asked directly", question).contains(" secure ");
          assertThat(got)
              .as(() -> question + " behind the gateway:\n" + behind.log())
              .contains(" secure ");
          return got.equals(expected);
        });
  }

  @Test
  void delvValidatesASubscribedBrowseInAnySpelling() {
    SITE.session(gateway).subscribe(IPP.name(), Type.PTR);

    assertThat(delv(gateway, "_ipp._tcp.Example.test", "PTR")).contains("; fully validated");
  }

  @Test
  void dsComesFromTheParent() {
    assertThat(delv(gateway, Site.ZONE, "DS"))
        .contains("; fully validated")
        .containsPattern("RRSIG\\s+DS");
  }

  @Test
  void aSignedReplyThatIsNewerThanItsFeedValidatesAndUpdatesTheFeed() {
    String name = "quiet." + Site.ZONE;
    TlsPushClient session = SITE.session(withoutNotify);
    session.subscribe(name, Type.A);
    session.awaitView(name, Type.A, "192.0.2.1");

    child.update(Site.ZONE, "delete " + name + " A", "add " + name + " 3600 A 192.0.2.2");

    assertThat(delv(withoutNotify, name, "A")).contains("; fully validated", "192.0.2.2");
    session.awaitView(name, Type.A, "192.0.2.2");
  }

  @Test
  void aResolverFindsTheAdvertisedRecordAfterAskingAboutItsName() {
    String service = "_dns-push-tls._tcp." + UNSIGNED;
    assertThat(bindBehindGateway.dig(service, "SOA")).contains("status: NOERROR", "ANSWER: 0");
    assertThat(bindBehindGateway.dig("_tcp." + UNSIGNED, "NS"))
        .contains("status: NOERROR", "ANSWER: 0");

    assertThat(bindBehindGateway.dig("+short", service, "SRV"))
        .contains(gateway.tlsPort() + " " + Site.HOST);
  }

  /** BIND 9.18 itself leaves this glue out without TC, which RFC 9471 §3.1 forbids. */
  @Test
  void aReferralWithoutRoomForItsGlueIsTruncated() {
    assertThat(gateway.dig("+norec", "+noedns", "+ignore", "host.big.test"))
        .contains("flags: qr tc;");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
"""
+norec +bufsize=1232 host.big.test                     | ADDITIONAL: 41
+header-only +cookie                                   | status: NOERROR
+header-only +nocookie                                 | status: FORMERR
+opcode=notify -y hmac-sha256:gateway:b3RoZXI= test SOA | status: NOTAUTH(?s).*BADSIG
+opcode=notify -y hmac-sha256:unknown:b3RoZXI= test SOA | status: NOTAUTH(?s).*BADKEY
""")
  void unusualRequestsAreAnsweredAsBindDoes(String arguments, String pattern) {
    String[] words = arguments.split(" +", -1);
    assertThat(parent.dig(words)).containsPattern(pattern);
    assertThat(withoutNotify.dig(words)).containsPattern(pattern);
    if (pattern.contains("BADSIG")) {
      withoutNotify.awaitLog("fails TSIG with BADSIG");
    }
  }
}

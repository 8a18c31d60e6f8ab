package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** dig, kdig and nsupdate against the jar in front of BIND, which sends no NOTIFY. */
class QueryToolsIT {
  private static final String NAME = "host." + Site.ZONE;
  private static final ServiceType BIG = ServiceType.of("big");
  private static final Site SITE = new Site();
  private static Bind bind;
  private static GatewayProcess gateway;

  @BeforeAll
  static void start() {
    bind = SITE.own(new Bind());
    Stream<String> big = IntStream.range(0, 200).mapToObj(i -> BIG.line("room-" + i));
    Stream<String> small =
        Stream.of("host A 192.0.2.7", "cached A 192.0.2.8", "alias CNAME host", "two A 192.0.2.9");
    bind.zone(Site.ZONE, Stream.concat(small, big).toArray(String[]::new)).start();
    gateway =
        SITE.serve(
            "--upstream",
            Site.ZONE + "=dns://" + bind.hostPort(),
            "--poll-interval",
            "1h",
            "--allow-update",
            "127.0.0.1/32",
            "--advertise",
            Site.HOST);
  }

  @AfterAll
  static void stop() {
    SITE.close();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          +notcp                     | (UDP)                     | KEEPALIVE
          +tcp                       | (TCP)                     | (UDP)
          +tcp +keepalive            | TCP KEEPALIVE: 30.0 secs  | (UDP)
          +notcp +keepalive          | EDNS: version: 0          | KEEPALIVE
          +noedns                    | ADDITIONAL: 0             | OPT PSEUDOSECTION
          +tcp +noedns               | (TCP)                     | OPT PSEUDOSECTION
          +dnssec                    | flags: do;                | MBZ
          +cd                        | ' cd;'                    | flags: do;
          +cookie=0123456789abcdef   | EDNS: version: 0          | (bad)
          +ednsopt=65001:abcd        | EDNS: version: 0          | OPT=65001
          +ednsflags=0x40            | EDNS: version: 0          | MBZ
          +edns=1                    | BADVERS, retrying         | version: 1
          """)
  void digGetsTheAnswer(String options, String shown, String notShown) {
    assertThat(gateway.dig((options + " " + NAME).split(" ", -1)))
        .contains("status: NOERROR", "192.0.2.7", shown)
        .doesNotContain(notShown, "malformed", "extra bytes", "mismatch");
  }

  @Test
  void digChecksTheCertificateAndGetsKeepaliveAndPaddingOverTls() {
    String reply =
        Command.dig(
            gateway.tlsPort(),
            "+tls",
            "+tls-ca=" + SITE.certificate().chain(),
            "+tls-hostname=" + Site.HOST,
            "+keepalive",
            "+padding=128",
            NAME);

    assertThat(reply).contains("192.0.2.7", "(TLS)", "TCP KEEPALIVE: 30.0 secs", "rcvd: 468");
  }

  @Test
  void kdigGetsAnswersOverUdpAndOnOneTcpOrTlsConnection() {
    String two = "two." + Site.ZONE;
    assertThat(kdig(gateway.port(), NAME)).contains("192.0.2.7", "(UDP)");
    assertThat(kdig(gateway.port(), "+tcp", "+keepopen", NAME, two))
        .contains("192.0.2.7", "192.0.2.9", "(TCP)");
    assertThat(
            kdig(
                gateway.tlsPort(),
                "+tls-ca=" + SITE.certificate().chain(),
                "+tls-hostname=" + Site.HOST,
                "+keepopen",
                NAME,
                two))
        .contains("192.0.2.7", "192.0.2.9", "TLS1.3", "PADDING");
  }

  private static String kdig(int port, String... arguments) {
    Stream<String> start = Stream.of("kdig", "@127.0.0.1", "-p", "" + port, "+timeout=10");
    String reply =
        Command.run(Stream.concat(start, Stream.of(arguments)).toArray(String[]::new)).succeeded();
    assertThat(reply).doesNotContain("WARNING", "ERROR:");
    return reply;
  }

  @Test
  void anUnknownEdnsVersionGetsBadvers() {
    assertThat(gateway.dig("+edns=1", "+noednsnegotiation", NAME))
        .contains("status: BADVERS", "EDNS: version: 0", "ANSWER: 0");
  }

  @Test
  void aLargeAnswerIsTruncatedOverUdpAndWholeOverTcp() {
    assertThat(gateway.dig("+ignore", "+bufsize=4096", BIG.name(), "PTR"))
        .containsPattern("flags:[a-z ]* tc");
    assertThat(gateway.dig(BIG.name(), "PTR")).contains("Truncated, retrying", "ANSWER: 200");
  }

  @Test
  void answersAndDenialsAreCached() {
    for (int i = 0; i < 3; i++) {
      assertThat(gateway.dig("cached." + Site.ZONE)).contains("192.0.2.8");
      assertThat(gateway.dig("absent." + Site.ZONE)).contains("status: NXDOMAIN", "SOA");
    }
    assertThat(bind.queries()).containsOnlyOnce("cached.example.test A", "absent.example.test A");
  }

  @Test
  void anAliasComesWithItsTarget() {
    assertThat(gateway.dig("+short", "alias." + Site.ZONE).lines())
        .containsExactly(NAME + ".", "192.0.2.7");
  }

  @Test
  void transfersAndOtherZonesAreRefusedWithAReason() {
    assertThat(bind.dig(Site.ZONE, "AXFR")).contains("192.0.2.7");
    for (String type : List.of("AXFR", "IXFR=0")) {
      assertThat(gateway.dig("+comments", Site.ZONE, type))
          .contains("status: REFUSED", "Transfer failed")
          .doesNotContain("192.0.2.7");
    }
    assertThat(gateway.dig("host.elsewhere.test")).contains("status: REFUSED", "EDE: 20");
  }

  @Test
  void advertisingLeadsClientsToTheGateway() {
    assertThat(gateway.dig("+short", "_dns-llq._udp." + Site.ZONE, "SRV"))
        .isEqualTo("0 0 " + gateway.port() + " " + Site.HOST + ".\n");
    assertThat(gateway.dig("+short", "_DNS-push-tls._tcp." + Site.ZONE, "SRV"))
        .isEqualTo("0 0 " + gateway.tlsPort() + " " + Site.HOST + ".\n");
  }

  @Test
  void aSignedQueryKeepsItsSignature() {
    assertThat(gateway.dig("-k", bind.keyFile().toString(), NAME))
        .contains("192.0.2.7", "TSIG PSEUDOSECTION")
        .doesNotContain("verify", "could not be validated");
  }

  @Test
  void aSignedUpdateIsRelayedOverUdpOrTcpAndReachesSubscribersWithoutAPoll() {
    ServiceType ipp = ServiceType.of("ipp");
    Subscribers audience = SITE.audience(gateway, ipp);

    nsupdate("127.0.0.1", "add " + ipp.line("one")).succeeded();
    audience.awaitInstances("one");
    assertThat(bind.log()).contains("/key gateway: updating zone");
    nsupdate("127.0.0.1", "delete " + ipp.line("one"), "-v").succeeded();
    audience.awaitInstances().assertChanges("+one", "-one");
  }

  @Test
  void anUpdateShowsInTheNextQueryEvenIfADenialWasCached() {
    String name = "late." + Site.ZONE;
    assertThat(gateway.dig(name)).contains("status: NXDOMAIN");

    nsupdate("127.0.0.1", "add " + name + " 60 A 192.0.2.10").succeeded();

    assertThat(gateway.dig("+short", name)).isEqualTo("192.0.2.10\n");
  }

  @Test
  void anUpdateFromAnotherAddressIsRefused() {
    Command refused = nsupdate("127.0.0.2", "add stranger." + Site.ZONE + " 60 A 192.0.2.66");

    assertThat(refused.status()).isNotZero();
    assertThat(refused.output()).contains("REFUSED");
    assertThat(bind.dig("stranger." + Site.ZONE)).contains("status: NXDOMAIN");
  }

  // Without a zone line, nsupdate first sends a signed SOA query through the gateway.
  private static Command nsupdate(String from, String change, String... options) {
    String script = "server 127.0.0.1 %d\nlocal %s\n%s\nsend\n";
    Stream<String> start = Stream.of("nsupdate", "-k", bind.keyFile().toString());
    return Command.feed(
        script.formatted(gateway.port(), from, change),
        Stream.concat(start, Stream.of(options)).toArray(String[]::new));
  }
}

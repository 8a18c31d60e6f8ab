package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.testkit.MdnsResponderModel;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.it.peers.Avahi;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Namespace;
import io.llqgateway.it.peers.Scratch;
import io.llqgateway.it.peers.SwarmProgram;
import io.llqgateway.it.peers.Zeroconf;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * Real devices on a bridge, and a client that can reach them only through a router, which is the
 * gateway's host. Every host is a namespace.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class DiscoveryProxyIT {
  private static final String GATEWAY = "198.51.100.1";
  private static final String NIO_PORT = "5300";
  private static final List<String> UPSTREAMS =
      List.of(
          "--upstream", "office.example=mdns://lan0",
          "--upstream", "2.0.192.in-addr.arpa=mdns://lan0",
          "--upstream", "lab.example=mdns://lan1",
          "--advertise", "gateway.example");

  private final Deque<AutoCloseable> opened = new ArrayDeque<>();
  private Namespace router;
  private Namespace printerHost;
  private Namespace deviceHost;
  private Namespace client;
  private Scratch files;
  private GatewayProcess gateway;
  private Avahi routersAvahi;
  private Supplier<List<Zeroconf.Packet>> packets;

  @BeforeAll
  void start() {
    router = keep(new Namespace());
    printerHost = keep(new Namespace());
    deviceHost = keep(new Namespace());
    client = keep(new Namespace());
    files = keep(new Scratch());
    Namespace bridge = keep(new Namespace());
    bridge.link("router", router, "lan0");
    bridge.link("printer", printerHost, "eth0");
    bridge.link("device", deviceHost, "eth0");
    bridge.bridge("br0", "router", "printer", "device");
    router.link("wan0", client, "eth0");
    router.addAddresses("lan0", "192.0.2.1/24");
    router.addAddresses("wan0", GATEWAY + "/24");
    router.sh("echo 1 > /proc/sys/net/ipv4/ip_forward");
    printerHost.sh("ip address add 192.0.2.10/24 dev eth0; ip route add default via 192.0.2.1");
    deviceHost.addAddresses("eth0", "192.0.2.20/24");
    client.sh("ip address add 198.51.100.2/24 dev eth0; ip route add default via " + GATEWAY);
    client.resolvConf("nameserver " + GATEWAY + "\n");

    Avahi printersAvahi = new Avahi(printerHost, "prn", "eth0");
    routersAvahi = new Avahi(router, "router", "lan0");
    packets = Zeroconf.sniff(deviceHost, "eth0");
    printersAvahi.awaitReady();
    routersAvahi.awaitReady();
    // The printer accepts only the name of -n as a request's host, and listens at its addresses.
    printerHost.addAddresses("lo", "2001:db8::10/128");
    printerHost.sh("printf '%s prn.office.example\\n' 192.0.2.10 2001:db8::10 >> /etc/hosts");
    printerHost.start(
        List.of(
            "ippeveprinter",
            "-k",
            "-d",
            files.resolve("").toString(),
            "-f",
            "text/plain",
            "-p",
            "631",
            "-n",
            "prn.office.example",
            "Lobby Printer"));
    // The gateways bind port 5353 after Avahi, which is the order in which they could take its
    // unicast.
    gateway = serve("--listen", "0.0.0.0:53", "--setup-rate", "0");
    GatewayProcess onNio = serve("--listen", "0.0.0.0:" + NIO_PORT, "--transport", "nio");
    gateway.awaitLog("mdns://lan0 is up");
    onNio.awaitLog("mdns://lan0 is up");
    Await.until(
        "both to listen",
        () ->
            Stream.of("53", NIO_PORT)
                .allMatch(
                    port -> dig("-p", port, "office.example", "SOA").contains("gateway.example")));
  }

  @AfterAll
  void stop() {
    org.junit.jupiter.api.Assertions.assertAll(opened.stream().map(each -> each::close));
  }

  @Test
  void aClientOnAnotherNetworkFindsThePrinterAndPrintsAPage() {
    String domain = dig("lb._dns-sd._udp.0.2.0.192.in-addr.arpa", "PTR");
    assertThat(domain).isEqualTo("office.example.");
    Await.until("the printer", () -> dig("_ipp._tcp." + domain, "PTR").contains("Lobby"));
    String instance = dig("_ipp._tcp." + domain, "PTR");
    assertThat(instance).isEqualTo("Lobby\\032Printer._ipp._tcp.office.example.");
    assertThat(dig("_print._sub._ipp._tcp." + domain, "PTR")).isEqualTo(instance);
    assertThat(dig("_services._dns-sd._udp." + domain, "PTR"))
        .contains("_ipp._tcp.office.example.");
    String[] srv = dig(instance, "SRV").split(" ", -1);
    String uri =
        "ipp://%s:%s/%s"
            .formatted(
                srv[3].replaceFirst("\\.$", ""),
                srv[2],
                find("\"rp=([^\"]+)\"", dig(instance, "TXT")));
    Path page = files.write("page.txt", "A page from another network\n");

    assertThat(
            client.run("ipptool", "-t", "-f", page.toString(), uri, "print-job.test").succeeded())
        .contains("[PASS]");

    assertThat(printerHost.sh("cat " + files.resolve("1-") + "*"))
        .isEqualTo("A page from another network\n");
    assertThat(dig("-x", "192.0.2.10")).isEqualTo("prn.office.example.");
    assertThat(
            client
                .run("dig", "+time=1", "+tries=1", "-p", "5353", "@224.0.0.251", "prn.local")
                .output())
        .as("multicast does not cross the router")
        .doesNotContain("192.0.2.10");
  }

  @Test
  void lookingUpAHostWithOnlyIpv4DoesNotWait() {
    Namespace.Program device =
        Zeroconf.device(deviceHost, "Camera", "cam", "192.0.2.20", "_rtsp._tcp");
    device.awaitOutput("registered");
    Map.of("prn", "192.0.2.10", "cam", "192.0.2.20")
        .forEach(
            (host, address) -> {
              String script =
                  "import socket,sys,time; t=time.time(); a={i[4][0] for i in socket.getaddrinfo(sys.argv[1],80)}; print(*a, int((time.time()-t)*1000))";
              String[] result =
                  client
                      .run("/usr/bin/python3", "-c", script, host + ".office.example")
                      .succeeded()
                      .strip()
                      .split(" ", -1);
              assertThat(result).hasSize(2).startsWith(address);
              assertThat(Integer.parseInt(result[1]))
                  .as("milliseconds for " + host)
                  .isLessThan(1000);
            });
    device.stop();
  }

  @Test
  void avahiOnTheSameHostKeepsItsUnicastAndItsNameAndIsFound() {
    for (int i = 0; i < 5; i++) {
      assertThat(printerHost.sh("dig +short -p 5353 @192.0.2.1 router.local").strip())
          .isEqualTo("192.0.2.1");
    }
    assertThat(dig("router.office.example")).isEqualTo("192.0.2.1");
    assertThat(dig("-p", NIO_PORT, "router.office.example")).isEqualTo("192.0.2.1");
    assertThat(routersAvahi.log()).doesNotContain("conflict");
  }

  @ParameterizedTest
  @ValueSource(strings = {"53", NIO_PORT})
  void queriesLeaveFromPort5353InBothFamiliesWithHopLimit255(String port) {
    dig("-p", port, "+time=1", "at" + port + ".office.example", "TXT");
    List<Zeroconf.Packet> queries = with("query at" + port + ".local.");
    assertThat(queries).extracting(packet -> packet.sender().contains(":")).contains(true, false);
    assertThat(queries).extracting(Zeroconf.Packet::port).containsOnly(5353);
    assertThat(queries).extracting(Zeroconf.Packet::hopLimit).containsOnly(255);
  }

  @Test
  void aThousandSubscribersLearnOfADeviceAtOnceAndCostTheLinkNoMoreThanOne() {
    Namespace.Program swarm =
        client.start(
            SwarmProgram.command(
                GATEWAY, "_one._tcp.office.example", "_many._tcp.office.example", 1000));
    swarm.awaitOutput("subscribed 1001");
    Namespace.Program device =
        Zeroconf.device(deviceHost, "Speaker", "speaker", "192.0.2.20", "_one._tcp", "_many._tcp");
    swarm.awaitOutput("added");
    device.awaitOutput("registered");
    device.process().destroy();
    swarm.awaitOutput("removed");

    long added =
        Long.parseLong(find("added (\\d+);", swarm.output()))
            - with("add _many._tcp.local.").get(0).millis();
    long removed =
        Long.parseLong(find("removed (\\d+);", swarm.output()))
            - with("goodbye _many._tcp.local.").get(0).millis();
    long forMany = gatewayQueries("_many._tcp.local.");
    long forOne = gatewayQueries("_one._tcp.local.");
    System.out.printf(
        "1,000 subscribers: add %d ms, goodbye %d ms, %d queries against %d for one%n",
        added, removed, forMany, forOne);
    assertThat(added).isLessThan(1000);
    assertThat(removed).isLessThan(2000);
    assertThat(forMany).isPositive().isLessThanOrEqualTo(forOne);
  }

  @Test
  void anInterfaceMayComeLateGoAndBeMadeAnewAndLinksNeverMix() {
    gateway.awaitLog("mdns://lan1 is down: the interface lan1 does not exist");
    assertThat(client.sh("dig scope.lab.example")).contains("SERVFAIL");
    try (Namespace lab = new Namespace()) {
      for (String address : List.of("203.0.113.10", "203.0.113.11")) {
        router.link("lan1", lab, "eth0");
        router.addAddresses("lan1", "203.0.113.1/24");
        lab.addAddresses("eth0", address + "/24");
        if (address.endsWith("10")) {
          new Avahi(lab, "scope", "eth0").awaitReady();
        }
        for (String port : List.of("53", NIO_PORT)) {
          Await.until(
              address + " at port " + port,
              () -> dig("-p", port, "scope.lab.example").equals(address));
          assertThat(dig("-p", port, "prn.office.example")).isEqualTo("192.0.2.10");
          // Whatever is cached is answered at once.
          assertThat(
                  client.sh(
                      "dig +short +time=1 +tries=1 -p %s prn.lab.example & dig +short +time=1 +tries=1 -p %1$s scope.office.example || wait || true"
                          .formatted(port)))
              .doesNotContain("192.0.2.10", address);
        }
        router.sh("ip link delete lan1");
        Await.until(
            "an outage",
            () ->
                Stream.of("53", NIO_PORT)
                    .allMatch(
                        port ->
                            client
                                .run("dig", "-p", port, "+time=1", "+tries=1", "scope.lab.example")
                                .output()
                                .contains("SERVFAIL")));
      }
    }
  }

  @Test
  void aPacketOfNineThousandBytesIsRead() {
    DnsRecord filler =
        new DnsRecord(DnsName.parse("jumbo.local"), Type.NULL, DClass.IN, 120, new byte[8900]);
    String packet =
        HexFormat.of()
            .formatHex(
                MdnsResponderModel.response(
                    filler, Records.of("jumbo.local", Type.A, "192.0.2.77")));
    String script =
        """
      import socket, sys
      s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
      s.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
      s.bind(("192.0.2.20", 5353))
      s.sendto(bytes.fromhex(sys.argv[1]), ("224.0.0.251", 5353))
      """;
    deviceHost.run("/usr/bin/python3", "-c", script, packet).succeeded();
    assertThat(dig("jumbo.office.example")).isEqualTo("192.0.2.77");
  }

  @Test
  void checkNamesAWrongInterfaceAndListsTheRealOnes() {
    Command check = jar(router, "check", "--upstream", "office.example=mdns://lan9");
    assertThat(check.status()).isEqualTo(2);
    assertThat(check.output())
        .contains("the interface lan9 does not exist", "those that carry multicast are lan0, wan0");
  }

  @Test
  void doctorComparesTheParentsDelegationWithTheZone() {
    Path zone =
        files.write(
            "example.zone",
            """
        example. 60 SOA ns.example. hostmaster.example. 1 60 60 60 60
        example. 60 NS ns.example.
        ns.example. 60 A 198.51.100.3
        gateway.example. 60 A %s
        office.example. 60 NS gateway.example.
        """
                .formatted(GATEWAY));
    client.addAddresses("eth0", "198.51.100.3/24");
    Namespace.Program parent =
        unbound("198.51.100.3", "auth-zone:\n name: example\n zonefile: " + zone);
    Namespace.Program resolver =
        unbound("198.51.100.2", "stub-zone:\n name: example\n stub-addr: 198.51.100.3");

    assertThat(dig("@198.51.100.2", "prn.office.example")).isEqualTo("192.0.2.10");
    assertThat(jar(client, "doctor", "office.example", "--resolver", "198.51.100.2").output())
        .contains(
            "it delegates the zone to gateway.example.",
            "gateway.example. at 198.51.100.1:53 serves the zone");
    assertThat(jar(client, "doctor", "lab.example", "--resolver", GATEWAY).output())
        .contains("no delegation was found", "lab.example. 3600 IN NS gateway.example.");
    resolver.stop();
    parent.stop();
  }

  private Namespace.Program unbound(String address, String zone) {
    String conf =
        """
        server:
          interface: %s
          access-control: 198.51.100.0/24 allow_snoop
          username: ""
          chroot: ""
          pidfile: ""
          use-syslog: no
          module-config: "iterator"
          do-ip6: no
        %s
        """
            .formatted(address, zone);
    Namespace.Program unbound =
        client.start(
            List.of("unbound", "-d", "-c", files.write(address + ".conf", conf).toString()));
    unbound.awaitOutput("start of service");
    return unbound;
  }

  /** With the one capability that the systemd unit grants. */
  private GatewayProcess serve(String... flags) {
    List<String> program =
        new ArrayList<>(List.of("setpriv", "--bounding-set=-all,+net_bind_service"));
    program.addAll(GatewayProcess.java());
    String[] all =
        Stream.of(UPSTREAMS.stream(), Stream.of("--allow", "198.51.100.0/24"), Stream.of(flags))
            .flatMap(words -> words)
            .toArray(String[]::new);
    return keep(new GatewayProcess(all).program(router.exec(program)).launch());
  }

  private static Command jar(Namespace host, String... arguments) {
    return host.run(
        Stream.concat(GatewayProcess.java().stream(), Stream.of(arguments)).toArray(String[]::new));
  }

  private String dig(String... arguments) {
    return client
        .run(
            Stream.concat(Stream.of("dig", "-r", "+short", "+tries=1"), Stream.of(arguments))
                .toArray(String[]::new))
        .output()
        .strip();
  }

  private List<Zeroconf.Packet> with(String item) {
    return packets.get().stream().filter(packet -> packet.items().contains(item)).toList();
  }

  private long gatewayQueries(String name) {
    return with("query " + name).stream()
        .filter(packet -> packet.sender().equals("192.0.2.1"))
        .count();
  }

  private static String find(String pattern, String text) {
    Matcher matcher = Pattern.compile(pattern).matcher(text);
    assertThat(matcher.find()).as("%s in %s", pattern, text).isTrue();
    return matcher.group(1);
  }

  private <T extends AutoCloseable> T keep(T resource) {
    opened.push(resource);
    return resource;
  }
}

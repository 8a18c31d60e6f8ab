package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Namespace;
import io.llqgateway.it.peers.Scratch;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The jar on hosts whose addresses, interfaces, resolv.conf and mounts are missing or change. */
class HostIT {
  private static final Duration CHECK = Duration.ofSeconds(2);
  private static final String HUB_LINK_LOCAL = "fe80::53";

  /** Runs BIND, and in front of it a gateway that serves queries, LLQ and Push on every address. */
  private static Namespace hub;

  private static Scratch hubFiles;
  private static String pin;
  private static int links;

  private Namespace host;
  private Scratch files;

  /** The first three parts of the IPv4 addresses on this test's link. */
  private String subnet;

  @BeforeAll
  static void startHub() {
    hub = new Namespace();
    hubFiles = new Scratch();
    hubFiles.write(
        "zone",
        """
        $TTL 60
        @ SOA ns admin 1 60 60 600 1
        @ NS ns
        ns A 127.0.0.1
        fixed TXT hello
        """);
    Path config =
        hubFiles.write(
            "named.conf",
            """
        controls { };
        options {
          directory "%s"; pid-file none; session-keyfile none; recursion no; dnssec-validation no;
          listen-on port 5300 { 127.0.0.1; }; listen-on-v6 { none; }; notify no;
          allow-update { 127.0.0.1; }; allow-transfer { 127.0.0.1; };
        };
        zone "a.test" { type primary; file "zone"; };
        """
                .formatted(hubFiles.resolve("")));
    hub.start(List.of("named", "-g", "-4", "-n", "1", "-c", config.toString()))
        .awaitOutput(" running\n");
    Namespace.Program gateway =
        hub.start(
            jar(
                "",
                "serve --listen [::]:53 --tls-listen [::]:853 --poll-interval 200ms --upstream a.test=dns://127.0.0.1:5300"));
    gateway.awaitOutput("ready:");
    pin =
        Pattern.compile("(\\p{XDigit}{2}:?){32}")
            .matcher(gateway.output())
            .results()
            .findFirst()
            .orElseThrow()
            .group();
  }

  @AfterAll
  static void stopHub() {
    if (hub != null) {
      hub.close();
      hubFiles.close();
    }
  }

  @BeforeEach
  void makeHost() {
    host = new Namespace();
    files = new Scratch();
  }

  @AfterEach
  void removeHost() {
    host.close();
    files.close();
  }

  @Test
  void subscriptionsSurviveAChangeOfAddressAndTheOutageIsShown() {
    plugIn();
    String llq = "llq://" + subnet + ".1:53";
    String push = "push://" + subnet + ".1?pin=" + pin;
    String check = " --check-interval " + CHECK.toSeconds() + "s";
    Namespace.Program gateway = serve("", "--upstream a.test=" + llq + check);
    List<Namespace.Program> watchers =
        Stream.of("llq://127.0.0.1", llq, push)
            .map(url -> host.start(jar("", "watch moving.a.test TXT --server " + url + check)))
            .toList();
    add("moving", "first");
    watchers.forEach(each -> each.awaitOutput("first"));

    host.sh("ip -4 address flush dev lan; ip address add " + subnet + ".3/24 dev lan");
    add("moving", "second");
    Await.until(
        "every client to have the change",
        CHECK.multipliedBy(2),
        () -> watchers.stream().allMatch(each -> each.output().contains("second")));

    host.sh("ip -4 address flush dev lan");
    Await.until(
        "the upstream to be down",
        CHECK.multipliedBy(2),
        () -> metric("upstream_up").equals("0.0"));
    host.addAddresses("lan", subnet + ".4/24");
    add("moving", "third");
    // A client's own check is forwarded, and can bring the change before the gateway's next check.
    Await.until(
        "every client to have the change, and the upstream to be up",
        CHECK.multipliedBy(2),
        () ->
            watchers.stream().allMatch(each -> each.output().contains("third"))
                && metric("upstream_up").equals("1.0"));
    assertNoStackTrace(gateway);
  }

  @Test
  void scopedAndLateAddressesWorkWhenTheInterfaceAppearsAndIsMadeAgain() {
    Namespace.Program gateway =
        serve(
            "",
            "--listen [fe80::2%lan]:53 --listen 192.168.200.2:53 --listen [fe80::2%wan]:53"
                + " --tls-listen [fe80::2%25lan]:853 --http-listen [fe80::2%lan]:80 --allow fe80::%lan/64 --allow 192.168.200.2"
                + " --check-interval 1s --upstream a.test=llq://["
                + HUB_LINK_LOCAL
                + "%25lan]:53?dns="
                + HUB_LINK_LOCAL
                + "%lan");
    assertThat(gateway.output())
        .contains("waiting to listen on [fe80::2%lan]:53", "waiting to listen on 192.168.200.2:53");
    Namespace.Program watcher =
        host.start(
            jar(
                "",
                "watch scoped.a.test TXT --check-interval 1s --server push://["
                    + HUB_LINK_LOCAL
                    + "%25lan]?pin="
                    + pin));

    watcher.awaitOutput("the interface lan is missing");

    for (String round : List.of("appeared", "remade")) {
      String hubSide = plugIn();
      host.addAddresses("lan", "192.168.200.2/32");
      for (String transport : List.of("+notcp", "+tcp", "+tls")) {
        awaitAnswer(hub, "fe80::2%" + hubSide, transport);
      }
      awaitAnswer(host, "192.168.200.2", "+notcp");
      Await.until("HTTP", () -> get(hub, "fe80::2%" + hubSide, 80, "/readyz").contains(" 200 "));
      add("scoped", round);
      watcher.awaitOutput(round);
      host.sh("ip link delete dev lan");
    }

    hub.link("other", host, "wan");
    hub.addAddresses("other", HUB_LINK_LOCAL + "/64");
    host.addAddresses("wan", "fe80::2/64");
    gateway.awaitOutput("Listening on [fe80::2%wan]:53");
    assertThat(dig(hub, "fe80::2%other", "+notcp")).as("outside allow").doesNotContain("status:");
    assertThat(dig(hub, "fe80::2%other", "+tcp")).as("outside allow").doesNotContain("status:");
    assertNoStackTrace(gateway);
  }

  @Test
  void resolvConfIsFollowedByTheGatewayAndTheClient() {
    plugIn();
    host.sh("rm /etc/resolv.conf");
    Namespace.Program watcher = host.start(jar("", "watch fixed.a.test TXT"));
    Namespace.Program gateway = serve("", "--resolver system");
    assertThat(gateway.output()).contains("names no resolver");

    watcher.awaitOutput("names no resolver");
    host.resolvConf("nameserver 127.0.0.9\n");
    gateway.awaitOutput("are now [127.0.0.9:53]");
    assertThat(dig(host, "127.0.0.1", "-p5352")).contains("SERVFAIL");

    host.sh(
        "ln -sf "
            + files.write("resolv.conf", "nameserver " + HUB_LINK_LOCAL + "%lan\n")
            + " /etc/resolv.conf");
    awaitAnswer(host, "127.0.0.1", "-p5352");
    watcher.awaitOutput("hello");
    assertNoStackTrace(gateway);
  }

  @Test
  void wildcardsServeIpv4WithoutIpv6AndLibrariesLoadBesideANoexecTemporaryDirectory() {
    plugIn();
    host.sh("echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6");
    Path state = files.resolve("state");
    Namespace.Program gateway =
        serve(
            "-Djava.net.preferIPv4Stack=true -Djava.io.tmpdir=" + mount("noexec"),
            "--listen [::]:5352 --tls-listen [::]:853 --http-listen [::]:9352 --state-dir "
                + state
                + " --upstream a.test=llq://"
                + subnet
                + ".1:53");

    for (String transport : List.of("-p5352", "+tls")) {
      awaitAnswer(hub, subnet + ".2", transport);
    }
    assertThat(metric("listen_addresses_missing")).isEqualTo("0.0");
    assertThat(host.sh("cat /proc/" + gateway.process().pid() + "/maps"))
        .contains("epoll", "tcnative", "sqlitejdbc");
    assertThat(state.toFile().list())
        .allMatch(name -> name.equals("lock") || name.startsWith("llq-state.db"));
    assertNoStackTrace(gateway);
  }

  @Test
  void withNowhereToLoadLibrariesOneLineNamesTheCauseAndTheCure() {
    Path noexec = mount("noexec");
    // The jar may lie under one of these, so they are not hidden.
    host.sh("for d in /var/tmp /dev/shm; do mount --bind $d $d; mount -o remount,bind,ro $d; done");
    List<String> words = new ArrayList<>(List.of("env", "-i"));
    words.addAll(
        jar(
            "-Duser.home=" + noexec + " -Djava.io.tmpdir=" + mount("ro"),
            "serve --upstream dns://127.0.0.9 --state-dir " + noexec.resolve("state")));

    Command result = host.run(words.toArray(String[]::new));

    assertThat(result.status()).isOne();
    assertThat(result.output().lines().filter(line -> !line.contains("java.io.tmpdir directory")))
        .singleElement()
        .asString()
        .contains("read-only", "-Djava.io.tmpdir=DIR");
  }

  /** Gives the host an interface {@code lan} that leads to the hub, and returns the hub's end. */
  private String plugIn() {
    links++;
    subnet = "192.168." + links;
    String hubSide = "link" + links;
    hub.link(hubSide, host, "lan");
    hub.addAddresses(hubSide, subnet + ".1/24", HUB_LINK_LOCAL + "/64");
    host.addAddresses("lan", subnet + ".2/24", "fe80::2/64");
    return hubSide;
  }

  private Path mount(String option) {
    Path directory = files.resolve(option);
    host.sh("mkdir %s; mount -t tmpfs -o %s tmpfs %1$s".formatted(directory, option));
    return directory;
  }

  private Namespace.Program serve(String jvmOptions, String flags) {
    Namespace.Program gateway = host.start(jar(jvmOptions, "serve --threads 1 " + flags));
    gateway.awaitOutput("ready:");
    return gateway;
  }

  private static List<String> jar(String jvmOptions, String arguments) {
    List<String> words =
        new ArrayList<>(
            GatewayProcess.java(jvmOptions.isEmpty() ? new String[0] : jvmOptions.split(" ", -1)));
    words.addAll(List.of(arguments.split(" ", -1)));
    return words;
  }

  private static void add(String label, String text) {
    String update =
        "server 127.0.0.1 5300\nzone a.test\nadd %s.a.test 60 TXT %s\nsend\n"
            .formatted(label, text);
    Command.feed(update, hub.exec(List.of("nsupdate")).toArray(String[]::new)).succeeded();
  }

  private static String dig(Namespace from, String server, String option) {
    return from.run("dig", "-r", "@" + server, option, "+tries=1", "+time=1", "fixed.a.test", "TXT")
        .output();
  }

  private static void awaitAnswer(Namespace from, String server, String option) {
    Await.until(
        "an answer from " + server + " " + option,
        () -> dig(from, server, option).contains("hello"));
  }

  private static String get(Namespace from, String server, int port, String path) {
    String script = "exec 3<>/dev/tcp/%s/%d && printf 'GET %s HTTP/1.0\\r\\n\\r\\n' >&3 && cat <&3";
    return from.run("bash", "-c", script.formatted(server, port, path)).output();
  }

  private String metric(String name) {
    return get(host, "127.0.0.1", 9352, "/metrics")
        .lines()
        .filter(line -> line.startsWith("llq_gateway_" + name))
        .map(line -> line.substring(line.lastIndexOf(' ') + 1))
        .findFirst()
        .orElseThrow();
  }

  private static void assertNoStackTrace(Namespace.Program gateway) {
    assertThat(gateway.output()).doesNotContain(".java:");
  }
}

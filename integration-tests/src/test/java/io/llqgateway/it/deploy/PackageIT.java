package io.llqgateway.it.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertAll;

import com.fasterxml.jackson.databind.JsonNode;
import io.llqgateway.internal.cli.Main;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Certificate;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.Prometheus;
import io.llqgateway.it.peers.TlsPushClient;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.xbill.DNS.Type;

/** The Debian package, unpacked outside the checkout, with only upstreams added to its settings. */
class PackageIT {
  private static final String NAME = "_ipp._tcp.office.test";
  private static final String SETTINGS = "etc/llq-gateway/llq-gateway.yaml";
  private static final String UNIT = "usr/lib/systemd/system/llq-gateway.service";
  private static final String SHARE = "usr/share/llq-gateway/";

  @TempDir static Path root;
  private static String deb;
  private static LlqOrigin origin;
  private static GatewayProcess gateway;
  private static Prometheus prometheus;

  @BeforeAll
  static void install() throws IOException {
    deb =
        Project.ROOT
            .resolve("gateway/target/llq-gateway_" + Project.version() + "_all.deb")
            .toString();
    Command.run("dpkg-deb", "--raw-extract", deb, root.toString()).succeeded();
    origin = LlqOrigin.inProcess("office.test");
    Files.copy(root.resolve(SETTINGS), root.resolve("fresh.yaml"));
    // The link brings its metrics. No such interface exists, so nothing is sent.
    String upstreams = "upstream: ['" + origin.url() + "', 'link.test=mdns://llq-absent']\n";
    Files.writeString(root.resolve(SETTINGS), upstreams, StandardOpenOption.APPEND);
    // Only the ports and the state directory differ from the service's, so that no root is needed.
    gateway =
        new GatewayProcess("--state-dir", at("state"))
            .program(List.of("env", "-C", root.toString(), at("usr/bin/llq-gateway")))
            .variable("LLQ_GATEWAY_CONFIG", root + unitValue("Environment=LLQ_GATEWAY_CONFIG"))
            .variable("TMPDIR", Files.createDirectory(root.resolve("cache")).toString())
            .launch();
    prometheus =
        new Prometheus(read(SHARE + "prometheus.yml"), read(SHARE + "alerts.yml"), gateway);
    prometheus.start();
    gateway.awaitReady();
  }

  @AfterAll
  static void stop() {
    assertAll(() -> gateway.close(), () -> prometheus.close(), () -> origin.close());
  }

  private static String at(String path) {
    return root.resolve(path).toString();
  }

  private static String read(String path) {
    return Project.read(root.resolve(path));
  }

  private static String unitValue(String key) {
    return Project.matches("(?m)^" + key + "=(.*)", read(UNIT)).get(0);
  }

  @Test
  void servesLlqAndPushClients() throws IOException {
    String shown =
        Command.run("openssl", "s_client", "-connect", "127.0.0.1:" + gateway.tlsPort()).output();
    String pem = Project.matches("(?s)(-----BEGIN.*END CERTIFICATE-----)", shown).get(0);
    Certificate certificate =
        new Certificate(Files.writeString(root.resolve("gateway.pem"), pem), null);
    try (LlqSwarm llq = new LlqSwarm(gateway.address()).add(3, NAME, Type.PTR);
        TlsPushClient push = new TlsPushClient(gateway.tlsAddress(), certificate)) {
      assertThat(push.subscribe(NAME, Type.PTR)).isZero();
      origin.add(Records.ptr(NAME, "lobby." + NAME));
      llq.awaitViews("lobby." + NAME + ".");
      push.awaitView(NAME, Type.PTR, "lobby." + NAME + ".");
      assertThat(origin.llqs()).isOne();
      Await.until(
          "Prometheus to count the clients",
          () -> !prometheus.query("sum(llq_gateway_subscriptions) == 4").isEmpty());
    }
  }

  @Test
  void withoutAnUpstreamItExitsWithTheStatusThatSystemdDoesNotRestart() {
    Command fresh = Command.run(at("usr/bin/llq-gateway"), "serve", "--config", at("fresh.yaml"));
    assertThat(fresh.output()).contains("set an upstream");
    assertThat("" + fresh.status()).isEqualTo(unitValue("RestartPreventExitStatus"));
  }

  @Test
  void wildcardListenersAlsoBindWithoutIpv6() {
    try (GatewayProcess ipv4 = new GatewayProcess()) {
      ipv4.jvm("-Djava.net.preferIPv4Stack=true")
          .flags(
              "--upstream",
              origin.url(),
              "--tls-listen",
              "off",
              "--listen",
              "[::]:" + ipv4.port(),
              "--http-listen",
              "[::]:" + ipv4.httpPort())
          .start();
      assertThat(ipv4.dig("office.test", "SOA")).contains("NOERROR");
    }
  }

  @Test
  void upgradesKeepEverythingUnderEtc() {
    assertThat(read("DEBIAN/conffiles").lines())
        .containsExactlyInAnyOrder("/" + SETTINGS, "/etc/default/llq-gateway");
    assertThat(Command.run("dpkg-deb", "--contents", deb).succeeded().lines())
        .allMatch(line -> line.matches("[-d]rw.r-.r-. root/root .*"));
  }

  @Test
  void systemdFindsTheUnitSoundAndWellConfined() throws IOException {
    String moved = read(UNIT).replace("/usr/bin/llq-gateway", at("usr/bin/llq-gateway"));
    String unit = Files.writeString(root.resolve("llq-gateway.service"), moved).toString();
    assertThat(
            Command.run("env", "MANPATH=" + at("usr/share/man"), "systemd-analyze", "verify", unit)
                .succeeded())
        .doesNotContain("llq-gateway");
    assertThat(
            Command.run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
                .succeeded())
        .contains("OK");
  }

  @Test
  void theManPageNamesEveryCommandAndSetting() {
    String page =
        Command.run(
                "env",
                "MANWIDTH=200",
                "LC_ALL=C",
                "man",
                "--warnings",
                "-l",
                at("usr/share/man/man1/llq-gateway.1.gz"))
            .succeeded();
    assertThat(page)
        .startsWith("LLQ-GATEWAY(1)")
        .doesNotContain("warning:", "%n", "${")
        .contains(Main.commandLine().getSubcommands().keySet())
        .contains(Options.all().stream().map(option -> "--" + option.name() + " ").toList());
  }

  @Test
  void bashCompletesAnOption() {
    String script =
        """
        . "$0"
        compopt() { :; }
        COMP_LINE='llq-gateway serve --upstream-p'; COMP_WORDS=($COMP_LINE); COMP_CWORD=2
        $(complete -p llq-gateway | sed 's/.*-F //; s/ .*//')
        echo "${COMPREPLY[@]}"
        """;
    assertThat(
            Command.run(
                    "bash", "-c", script, at("usr/share/bash-completion/completions/llq-gateway"))
                .succeeded())
        .isEqualTo("--upstream-policy\n");
  }

  @Test
  void promtoolFindsNoFaultInTheMetrics() {
    assertThat(Command.feed(gateway.get("/metrics"), "promtool", "check", "metrics").succeeded())
        .isEmpty();
  }

  @Test
  void everyAlertPassesAUnitTest() {
    String tests = "deploy/prometheus/alerts.test.yml";
    Command.run("promtool", "test", "rules", Project.ROOT.resolve(tests).toString()).succeeded();
    assertThat(Project.document(tests).findValuesAsText("alertname"))
        .hasSameElementsAs(
            Project.parse(read(SHARE + "alerts.yml")).get(0).findValuesAsText("alert"));
  }

  @Test
  void everyQueryOfTheAlertsAndTheDashboardSelectsScrapedSeries() {
    JsonNode dashboard = Project.parse(read(SHARE + "dashboard.json")).get(0);
    List<String> queries = new ArrayList<>(dashboard.findValuesAsText("expr"));
    queries.addAll(
        Project.matches(
            "label_values\\((.*), \\w+\\)",
            String.join("\n", dashboard.findValuesAsText("query"))));
    queries.addAll(Project.parse(read(SHARE + "alerts.yml")).get(0).findValuesAsText("expr"));
    Await.until(
        "a scrape",
        () -> !prometheus.query("up == 1 and on () llq_gateway_reload_failed").isEmpty());

    assertThat(queries)
        .isNotEmpty()
        .map(
            query ->
                query
                    .replace("$job", "llq-gateway")
                    .replace("$instance", ".*")
                    .replace("$__rate_interval", "1m"))
        .allSatisfy(PackageIT::selectsScrapedSeries);
  }

  private static void selectsScrapedSeries(String query) {
    prometheus.query(query);
    String selector = "(\\w+\\{[^}]*\\})";
    Set<String> labels = new HashSet<>();
    for (String each : Project.matches(selector, query)) {
      JsonNode series = prometheus.query(each);
      assertThat(series).as(each).isNotEmpty();
      series.get(0).get("metric").fieldNames().forEachRemaining(labels::add);
    }
    for (String grouping : Project.matches("by \\(([^)]*)\\)", query)) {
      assertThat(labels).contains(grouping.split(", ", -1));
    }
    String rest =
        query.replaceAll(selector + "|\\w+ (by|on) \\([^)]*\\)|\\w+\\(|\\[\\w+\\]|\\sor ", "");
    assertThat(rest)
        .as("metrics written without braces, and so not checked")
        .doesNotContainPattern("[a-z]");
  }

  @Test
  void theMetricsPageListsWhatAScrapeHolds() {
    String page = Project.read("docs/metrics.md");
    String scrape = gateway.get("/metrics");
    List<String> families = Project.matches("`(\\w+)\\*`", page);
    List<String> rows =
        Project.matches("(?m)^# TYPE (.*)", scrape).stream()
            .filter(metric -> families.stream().noneMatch(metric::startsWith))
            .map(metric -> row(metric.split(" ", -1), scrape))
            .toList();

    assertThat(Project.matches("(?m)^\\| (`llq_gateway_(?:[^|]*\\|){3})", page))
        .containsExactlyInAnyOrderElementsOf(rows);
    assertThat(families).allSatisfy(family -> assertThat(scrape).contains("# TYPE " + family));
    String causes =
        page.substring(page.indexOf("## Reasons")).replaceAll("(?m)^(\\|[^|]*).*", "$1");
    assertThat(Project.matches("`(\\w+)`", causes))
        .containsExactlyInAnyOrderElementsOf(
            Stream.of(RejectionReason.values()).map(RejectionReason::label).toList());
  }

  private static String row(String[] nameAndType, String scrape) {
    String name = nameAndType[0];
    String sample = Project.matches("(?m)^" + name + "(?:_count)?([{ ].*)", scrape).get(0);
    String labels =
        Project.matches("[{,](\\w+)=\"", sample).stream()
            .sorted()
            .map(label -> " `" + label + "`")
            .collect(Collectors.joining(","));
    return "`%s` | %s |%s |".formatted(name, nameAndType[1], labels);
  }
}

package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Namespace;
import io.llqgateway.it.peers.Unbound;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * glibc on a host of its own, whose resolver is an edge gateway that follows popular questions at a
 * hub.
 */
class StubResolverIT {
  private static final Site SITE = new Site();
  private static final int HUB_PORT = 5352;
  private static Namespace host;
  private static Bind bind;

  @BeforeAll
  static void start() {
    bind = SITE.own(new Bind());
    Bind elsewhere = SITE.own(new Bind());
    Unbound resolver =
        SITE.own(new Unbound())
            .stub("other.test", elsewhere.port())
            .stub(Site.ZONE, elsewhere.port());
    host = SITE.own(new Namespace());
    host.sh("echo 'hosts: dns' > /etc/nsswitch.conf");
    host.resolvConf("nameserver 127.0.0.1\n");
    bind.zone(
            Site.ZONE,
            "www CNAME cdn.other.test.",
            "moved DNAME other.test.",
            "child NS ns.other.test.",
            "pc A 192.0.2.1",
            "alias CNAME pc",
            "three A 192.0.2.1",
            "three A 192.0.2.2",
            "three A 192.0.2.3")
        .alsoNotify(HUB_PORT)
        .startIn(host, Site.ZONE);
    // The resolver sees a public example.test that lacks the names of the private one.
    elsewhere
        .zone(Site.ZONE, "child NS ns.other.test.")
        .zone("other.test", "cdn A 192.0.2.80", "back CNAME three.example.test.")
        .zone("child.example.test", "pc A 192.0.2.81")
        .startIn(host, "other.test");
    resolver.startIn(host, "other.test");
    Namespace.Program hub =
        serve(
            "--listen 127.0.0.1:%d --http-listen off --upstream example.test=dns://%s --poll-interval 1h"
                .formatted(HUB_PORT, bind.hostPort()));
    Namespace.Program edge =
        serve(
            "--listen 127.0.0.1:53 --upstream example.test=llq://127.0.0.1:%d --resolver %s --follow-popular 10"
                .formatted(HUB_PORT, resolver.hostPort()));
    hub.awaitOutput("ready");
    edge.awaitOutput("ready");
  }

  private static Namespace.Program serve(String flags) {
    return host.start(
        Stream.concat(
                GatewayProcess.java().stream(),
                Stream.of(("serve --tls-listen off " + flags).split(" ", -1)))
            .toList());
  }

  @AfterAll
  static void stop() {
    SITE.close();
  }

  private static void update(String change) {
    host.sh(
        "printf 'server 127.0.0.1 %d\\nzone %s\\n%s\\nsend\\n' | nsupdate"
            .formatted(bind.port(), Site.ZONE, change));
  }

  /** What getaddrinfo finds, with A and AAAA queries. */
  private static String addresses(String name) {
    return host.run("getent", "--no-addrconfig", "ahosts", name).output();
  }

  @ParameterizedTest
  @CsvSource({
    "www.example.test, 192.0.2.80",
    "cdn.moved.example.test, 192.0.2.80",
    "pc.child.example.test, 192.0.2.81",
    "back.other.test, 192.0.2.3"
  })
  void aliasesAndDelegationsResolveAcrossRoutes(String name, String address) {
    assertThat(host.run("getent", "hosts", name).succeeded()).contains(address);
    assertThat(addresses(name)).contains(address);
  }

  @Test
  void theFirstAddressVaries() {
    String firsts =
        host.sh("for i in $(seq 30); do getent hosts three.example.test | head -n 1; done");

    assertThat(firsts).contains("192.0.2.1", "192.0.2.2", "192.0.2.3");
  }

  @Test
  void aPopularAliasWithoutAaaaFollowsItsTargetLongBeforeTheTtl() {
    String name = "alias." + Site.ZONE;
    for (int i = 0; i < 12; i++) {
      assertThat(addresses(name)).contains("192.0.2.1");
    }

    update("delete pc.example.test A\\nadd pc.example.test 3600 A 192.0.2.2");
    Await.until("the new address", () -> addresses(name).contains("192.0.2.2"));
    assertThat(addresses(name)).doesNotContain("192.0.2.1");
    update("add pc.example.test 3600 AAAA 2001:db8::2");

    Await.until("the first IPv6 address", () -> addresses(name).contains("2001:db8::2"));
  }
}

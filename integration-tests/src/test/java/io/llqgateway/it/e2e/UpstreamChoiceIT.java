package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.testkit.Records;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqOrigin;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** Several upstreams for one zone, and a gateway as the upstream of another. */
class UpstreamChoiceIT {
  private static final ServiceType IPP = ServiceType.of("ipp");

  @AutoClose private final Site site = new Site();
  private final LlqOrigin origin = site.origin();

  @Test
  void clientsSeeOnlyTheTrueDifferenceOfAFailOverAndOfTheReturn() {
    origin.add(IPP.ptr("both"));
    Bind spare = site.own(new Bind());
    // Each server in turn has the later serial, so that neither is held back as behind.
    spare.zone(Site.ZONE, IPP.line("both", Records.TTL)).start();
    spare.update(Site.ZONE, "add " + IPP.line("spare", Records.TTL));
    GatewayProcess gateway =
        site.serve(
            "--upstream", Site.ZONE + "=" + origin.url(),
            "--upstream", Site.ZONE + "=dns://" + spare.hostPort(),
            "--check-interval", "1s");
    Subscribers audience = site.audience(gateway, IPP).awaitInstances("both");

    origin.stop();
    audience.awaitInstances("both", "spare");
    assertThat(gateway.dig("+short", "ns." + Site.ZONE)).isEqualTo("127.0.0.1\n");

    // The question leaves a working server once the preferred one agrees with it.
    origin.addUnnoticed(IPP.ptr("spare"));
    origin.restart();
    Await.until("one LLQ at the preferred server", () -> origin.llqs() == 1);
    Await.until(
        "the end of the subscription at the spare server",
        () -> gateway.metric("llq_gateway_upstream_subscriptions", "protocol=\"dns\"") == 0);
    origin.remove(IPP.ptr("spare"));
    audience.awaitInstances("both").assertChanges("+both", "+spare", "-spare");
  }

  @Test
  void anEdgeFollowsAHubOverPushAndLlqAndAcrossItsDeath() {
    ServiceType byPush = ServiceType.in("push." + Site.ZONE, "ipp");
    ServiceType byLlq = ServiceType.in("llq." + Site.ZONE, "ipp");
    origin.add(byPush.ptr("stays"), byPush.ptr("goes"), byLlq.ptr("stays"), byLlq.ptr("goes"));
    GatewayProcess hub = site.gateway().flags("--upstream", origin.url()).launch();
    String push = "push://127.0.0.1:" + hub.tlsPort() + "?ca=" + site.certificate().chain();
    GatewayProcess edge =
        site.serve(
            "--upstream", "push." + Site.ZONE + "=" + push,
            "--upstream", "llq." + Site.ZONE + "=llq://127.0.0.1:" + hub.port(),
            "--check-interval", "1s");
    hub.awaitReady();
    List<Subscribers> audiences = List.of(site.audience(edge, byPush), site.audience(edge, byLlq));
    audiences.forEach(audience -> audience.awaitInstances("stays", "goes"));
    origin.add(byPush.ptr("comes"), byLlq.ptr("comes"));
    audiences.forEach(audience -> audience.awaitInstances("stays", "goes", "comes"));
    assertThat(origin.llqs()).isEqualTo(2);
    assertThat(hub.metric("llq_gateway_subscriptions", "protocol=\"push\"")).isOne();
    assertThat(hub.metric("llq_gateway_subscriptions", "protocol=\"llq\"")).isOne();

    hub.kill();
    origin.remove(byPush.ptr("goes"), byLlq.ptr("goes"));
    hub.start();

    for (Subscribers audience : audiences) {
      audience.awaitInstances("stays", "comes").assertChanges("+stays", "+goes", "+comes", "-goes");
    }
  }

  @Test
  void anLlqUpstreamThatIsOnlyBindIsPolledAndSaysSo() {
    Bind bind = site.own(new Bind());
    bind.zone(Site.ZONE, IPP.line("one")).start();
    GatewayProcess gateway =
        site.serve("--upstream", "llq://" + bind.hostPort(), "--poll-interval", "500ms");
    Subscribers audience = site.audience(gateway, IPP).awaitInstances("one");

    bind.update(Site.ZONE, "add " + IPP.line("two"));

    audience.awaitInstances("one", "two").assertChanges("+one", "+two");
    assertThat(gateway.metric("llq_gateway_upstream_polling")).isOne();
    assertThat(gateway.log()).containsIgnoringCase("poll");
  }
}

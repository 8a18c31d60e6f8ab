package io.llqgateway.it.servers;

import io.llqgateway.it.e2e.ServiceType;
import io.llqgateway.it.e2e.Subscribers;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.NameServer;
import io.llqgateway.it.peers.Unbound;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import org.xbill.DNS.Type;

/**
 * Measures the time from a change at a server to the clients of a gateway with default settings.
 */
final class Delays {
  private static final Duration DEFAULT_POLL_INTERVAL = Duration.ofSeconds(5);
  private static final int RESOLVER_TTL = 10;

  private final Scenarios scenarios;
  private final Duration time;
  private final Random random;

  /** Each kind of server gets changes for this time, and then its figures are printed. */
  Delays(Scenarios scenarios, Duration time, long seed) {
    this.scenarios = scenarios;
    this.time = time;
    random = new Random(seed);
  }

  void addScenarios() {
    for (Setup setup : Setup.values()) {
      if (!setup.isPair()) {
        scenarios.add(
            setup.label(),
            zone -> {
              NameServer server = setup.start(scenarios, zone).get(0);
              scenarios.follow(zone, server);
              measure(zone, server, 3600, setup.longestDelay(DEFAULT_POLL_INTERVAL));
            });
      }
    }
    scenarios.add(
        "unbound",
        zone -> {
          // A first record keeps Unbound from caching a denial, whose TTL is an hour.
          String first = ServiceType.in(zone, "ipp").line("first", RESOLVER_TTL);
          NameServer bind = Setup.BIND_QUERIES_ONLY.start(scenarios, zone, first).get(0);
          Unbound unbound = scenarios.site.own(new Unbound()).stub(zone, bind.port());
          unbound.start();
          scenarios.follow(zone, unbound);
          measure(zone, bind, RESOLVER_TTL, DEFAULT_POLL_INTERVAL.plusSeconds(RESOLVER_TTL));
        });
  }

  private void measure(String zone, NameServer server, int ttl, Duration longest) {
    ServiceType ipp = ServiceType.in(zone, "ipp");
    Subscribers audience = scenarios.site.audience(scenarios.gateway, ipp);
    List<Long> millis = new ArrayList<>();
    long begin = System.nanoTime();
    do {
      // The pause spreads the changes evenly over the poll interval.
      Await.elapse(Duration.ofMillis(1000 + random.nextLong(DEFAULT_POLL_INTERVAL.toMillis())));
      String instance = "printer-" + millis.size();
      String target = ipp.target(instance);
      long start = System.nanoTime();
      server.update(zone, "add " + ipp.line(instance, ttl));
      Await.until(
          target,
          longest.plus(RandomRun.MARGIN),
          () ->
              audience.swarm().clients().stream().allMatch(client -> client.view().contains(target))
                  && audience.session().view(ipp.name(), Type.PTR).contains(target));
      millis.add(TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start));
    } while (System.nanoTime() - begin < time.toNanos());
    Collections.sort(millis);
    System.out.printf(
        "delay   %-24s median %,d ms, longest %,d ms, of %d changes%n",
        zone, millis.get(millis.size() / 2), millis.get(millis.size() - 1), millis.size());
  }
}

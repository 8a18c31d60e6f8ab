package io.llqgateway.it.servers;

import io.llqgateway.it.e2e.Site;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Daemon;
import io.llqgateway.it.peers.GatewayProcess;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Runs scenarios side by side, since they mostly wait, and gives them one gateway for all their
 * zones.
 */
final class Scenarios implements AutoCloseable {
  final Site site = new Site();
  final GatewayProcess gateway = site.gateway();

  private final List<String> flags;
  private final Map<String, Consumer<String>> scenarios = new LinkedHashMap<>();
  private final Map<String, List<String>> upstreams = new ConcurrentHashMap<>();
  private final Map<String, CompletableFuture<Void>> results = new LinkedHashMap<>();
  private final CompletableFuture<GatewayProcess> started = new CompletableFuture<>();

  /** Takes the gateway's flags, but for its upstreams. */
  Scenarios(String... flags) {
    this.flags = List.of(flags);
  }

  /** The scenario is given a zone of its own, {@code NAME.test}, and must {@link #follow} it. */
  void add(String name, Consumer<String> scenario) {
    scenarios.put(name + ".test", scenario);
  }

  /** Makes these the zone's upstreams, and waits until the gateway has started with every zone. */
  void follow(String zone, Daemon... servers) {
    upstreams.put(zone, Stream.of(servers).map(server -> upstream(zone, server)).toList());
    started.join();
  }

  static String upstream(String zone, Daemon server) {
    return "--upstream=" + zone + "=dns://" + server.hostPort();
  }

  /** Starts every scenario, and returns their results by zone once the gateway is ready. */
  Map<String, CompletableFuture<Void>> start() {
    scenarios.forEach(
        (zone, scenario) ->
            results.put(
                zone,
                CompletableFuture.runAsync(
                    () -> scenario.accept(zone), task -> new Thread(task, zone).start())));
    try {
      results.forEach(
          (zone, result) ->
              Await.until(
                  "the servers of " + zone,
                  Duration.ofMinutes(2),
                  () -> upstreams.containsKey(zone) || result.isDone()));
      Stream<String> all =
          Stream.concat(flags.stream(), upstreams.values().stream().flatMap(List::stream));
      started.complete(gateway.flags(all.toArray(String[]::new)).start());
    } finally {
      started.cancel(false);
    }
    return results;
  }

  @Override
  public void close() {
    results.values().forEach(result -> result.exceptionally(failure -> null).join());
    site.close();
  }
}

package io.llqgateway.internal.admin.http;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;

/**
 * What is wrong with a gateway, the worst first. The page, {@code status} and systemd all show this
 * one verdict.
 */
public record Health(List<Problem> problems) {
  /** A flag among the meters, and what it means. */
  private static final List<Map.Entry<String, String>> FLAGS =
      List.of(
          Map.entry(
              "reload.failed",
              "The last reload was rejected, and older settings are in force. The log says why."),
          Map.entry(
              "tls.reload.failing",
              "The new TLS files are unusable, and the older certificate is in use."),
          Map.entry("state.failing", "The state cannot be written, so a restart would lose LLQs."),
          Map.entry("listen.addresses.missing", "A listen address is missing or cannot be bound."));

  /** The best first. */
  public enum State {
    OK,
    /** Clients are served, but something needs attention. */
    DEGRADED,
    /** Clients get no answers, or answers that may be out of date. */
    OUTAGE;

    public String label() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** One sentence for an operator. */
  public record Problem(State state, String text) {}

  public static CompletableFuture<Health> of(GatewayView gateway, MeterRegistry meters) {
    return gateway
        .upstreams()
        .thenApplyAsync(
            upstreams -> of(gateway.isReady(), upstreams, gateway.recentLimits(), meters));
  }

  static Health of(
      boolean ready,
      List<UpstreamStatus> upstreams,
      List<RejectionReason> limits,
      MeterRegistry meters) {
    List<Problem> problems = new ArrayList<>();
    if (!ready) {
      problems.add(
          new Problem(
              State.OUTAGE,
              "The gateway is not serving: it is starting or stopping, or has no listen address."));
    }
    Map<DnsName, List<UpstreamStatus>> byZone =
        upstreams.stream()
            .filter(each -> !each.discovered())
            .collect(
                Collectors.groupingBy(
                    UpstreamStatus::zone, LinkedHashMap::new, Collectors.toList()));
    byZone.forEach((zone, servers) -> addZone(zone, servers, problems));
    long interrupted = gauge(meters, "interrupted.questions");
    long stale = gauge(meters, "stale.questions");
    if (interrupted > 0) {
      problems.add(
          new Problem(
              State.OUTAGE, "The answers to " + questions(interrupted) + " may be out of date."));
    }
    if (stale > interrupted) {
      problems.add(
          new Problem(
              State.DEGRADED,
              questions(stale - interrupted)
                  + (interrupted > 0 ? " more" : "")
                  + " cannot be followed."));
    }
    if (!limits.isEmpty()) {
      problems.add(
          new Problem(
              State.DEGRADED,
              "Limits reached in the last minute: "
                  + limits.stream().map(RejectionReason::label).collect(Collectors.joining(", "))
                  + "."));
    }
    for (Map.Entry<String, String> flag : FLAGS) {
      if (gauge(meters, flag.getKey()) > 0) {
        problems.add(new Problem(State.DEGRADED, flag.getValue()));
      }
    }
    problems.sort(Comparator.comparing(Problem::state).reversed());
    return new Health(List.copyOf(problems));
  }

  public State state() {
    return problems.isEmpty() ? State.OK : problems.get(0).state();
  }

  /** The state and the worst problem. */
  public String headline() {
    return state().label() + (problems.isEmpty() ? "" : ": " + problems.get(0).text());
  }

  private static void addZone(DnsName zone, List<UpstreamStatus> servers, List<Problem> problems) {
    String name = zone.isRoot() ? "all names" : zone.toString().replaceFirst("\\.$", "");
    if (servers.stream().allMatch(each -> each.state() == UpstreamStatus.State.DOWN)) {
      String subject = zone.isRoot() ? "names outside the configured zones" : name;
      problems.add(
          new Problem(
              State.OUTAGE,
              "No upstream works for "
                  + subject
                  + ". "
                  + servers.stream().map(Health::describe).collect(Collectors.joining(" "))));
      return;
    }
    for (UpstreamStatus server : servers) {
      if (server.state() != UpstreamStatus.State.UP
          && server.state() != UpstreamStatus.State.UNKNOWN) {
        problems.add(new Problem(State.DEGRADED, "For " + name + ", " + describe(server)));
      }
    }
  }

  private static String describe(UpstreamStatus server) {
    String state =
        server.state() == UpstreamStatus.State.POLLING
            ? "polled"
            : server.state().name().toLowerCase(Locale.ROOT);
    return server.url()
        + (server.url().endsWith(server.address()) ? "" : " at " + server.address())
        + " is "
        + state
        + (server.detail().isEmpty() ? "" : ": " + server.detail().replaceFirst("\\.$", ""))
        + ".";
  }

  private static String questions(long count) {
    return count + (count == 1 ? " question" : " questions");
  }

  private static long gauge(MeterRegistry meters, String name) {
    Gauge gauge = meters.find("llq.gateway." + name).gauge();
    return gauge == null ? 0 : Math.round(gauge.value());
  }
}

package io.llqgateway.it.servers;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Daemon;
import io.llqgateway.it.peers.LlqClient;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.NameServer;
import io.llqgateway.it.peers.Queries;
import io.llqgateway.it.peers.TlsPushClient;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.xbill.DNS.Message;
import org.xbill.DNS.Rcode;

/**
 * Makes seeded changes and restarts at the servers of one zone. After each round, every LLQ client,
 * Push subscription and ordinary query must agree with the server's own answers.
 */
final class RandomRun {
  static final Duration POLL_INTERVAL = Duration.ofMillis(500);
  static final String[] FLAGS = {
    "--poll-interval=" + POLL_INTERVAL.toMillis() + "ms", "--check-interval=1s"
  };

  /** Added to each stated delay, for a busy machine and for the retry after a restart. */
  static final Duration MARGIN = Duration.ofSeconds(9);

  /** How long a server that has failed several times may wait to get its questions back. */
  private static final Duration RETURN = Duration.ofSeconds(64);

  /** How long a fail-over may hold back answers that repeat an earlier state. */
  private static final Duration HELD_BACK = Duration.ofMinutes(3);

  /** How long the next server's answers may wait after a change that the last server delivered. */
  private static final Duration TAKEOVER = Duration.ofSeconds(10);

  private static final Duration FAIL_OVER = Duration.ofSeconds(6);
  private static final Duration PAUSE = Duration.ofMillis(100);

  private final Scenarios scenarios;
  private final Setup setup;
  private final String zone;
  private final long seed;
  private final Random random;
  private final RandomZone changes;
  private final List<String> history = new ArrayList<>();
  private final Map<Query, List<Set<String>>> states = new LinkedHashMap<>();
  private final Map<Query, String> outcomes = new LinkedHashMap<>();
  private final List<CheckedClient> clients = new ArrayList<>();
  private final NameServer primary;
  private final NameServer secondary;
  private final NameServer preferred;

  /** The server whose answers are right at once: the primary, unless that has caches. */
  private final NameServer reference;

  private int changeCount;
  private int stopCount;

  RandomRun(Scenarios scenarios, Setup setup, String zone, long seed) {
    this.scenarios = scenarios;
    this.setup = setup;
    this.zone = zone;
    this.seed = seed;
    random = new Random(new SplittableRandom(seed * 31 + setup.name().hashCode()).nextLong());
    changes = new RandomZone(zone, random, setup.isFlat());
    String[] lines =
        Stream.of(changes.change(25))
            .map(line -> line.substring("add ".length()))
            .toArray(String[]::new);
    note("start with " + String.join("; ", lines));
    List<NameServer> servers = new ArrayList<>(setup.start(scenarios, zone, lines));
    primary = servers.get(0);
    secondary = setup.isPair() ? servers.get(1) : null;
    reference =
        setup.hasCaches() ? Setup.POWERDNS_NO_CACHES.start(scenarios, zone, lines).get(0) : primary;
    Collections.shuffle(servers, random);
    preferred = servers.get(0);
    note("prefer " + nameOf(preferred));
    scenarios.follow(zone, servers.toArray(Daemon[]::new));
  }

  /** Plays rounds until either limit is reached, and says what it did. */
  String play(int rounds, Duration time) {
    long start = System.nanoTime();
    // With caches there may be time for one round only. The pair's has no stop, so this one's does.
    int firstStop = setup == Setup.POWERDNS ? 0 : 1;
    try {
      subscribe();
      for (int round = 0; round < rounds && System.nanoTime() - start < time.toNanos(); round++) {
        if (round % 4 != firstStop) {
          changeSome();
          catchUp();
          compare();
        } else if (secondary == null) {
          restart();
        } else {
          failOver();
        }
      }
    } catch (AssertionError | RuntimeException e) {
      List<String> log =
          scenarios.gateway.log().lines().filter(line -> line.contains(" " + zone)).toList();
      throw new AssertionError(
          "%s, seed %d: %s%n%s%n%s"
              .formatted(
                  setup.label(),
                  seed,
                  e.getMessage(),
                  String.join("\n", history),
                  String.join("\n", log)),
          e);
    }
    return "%d changes and %d restarts, under %d subscribers"
        .formatted(changeCount, stopCount, clients.size());
  }

  // A third of the questions get ordinary queries only.
  private void subscribe() {
    Stream.concat(Stream.of(changes.counter()), changes.questions().stream())
        .forEach(query -> states.put(query, new ArrayList<>()));
    readServer();
    LlqSwarm swarm = scenarios.site.swarm(scenarios.gateway);
    TlsPushClient session = scenarios.site.session(scenarios.gateway);
    states.forEach(
        (query, itsStates) -> {
          if (query.equals(changes.counter()) || random.nextInt(3) > 0) {
            LlqClient llq = swarm.add(spelling(query), query.type());
            Await.until("an LLQ for " + query, llq::isEstablished);
            clients.add(new CheckedClient("LLQ " + query, itsStates, llq::changes));
            clients.add(new CheckedClient("Push " + query, itsStates, pushEvents(session, query)));
          }
        });
    compare();
  }

  private Supplier<List<String>> pushEvents(TlsPushClient session, Query query) {
    assertThat(session.subscribe(spelling(query), query.type())).isEqualTo(Rcode.NOERROR);
    return () -> session.changes(query.name(), query.type());
  }

  private void restart() {
    changeSome();
    stop(primary);
    Await.elapse(Duration.ofMillis(random.nextInt(3000)));
    start(primary);
    changeSome();
    compare();
  }

  private void failOver() {
    if (preferred == primary && stopCount > 0) {
      // A question that is still at the secondary stays there if a change repeats an earlier state.
      await(
          RETURN.plus(limit()),
          () -> questionsAt(secondary) == 0,
          () -> "questions have not returned to the primary");
    }
    changeSome();
    if (preferred == secondary || random.nextInt(3) == 0) {
      catchUp();
    } else if (stopCount > 0) {
      awaitClients(limit(), client -> true);
    }
    compare();
    stop(preferred);
    if (preferred == secondary) {
      changeSome();
    }
    Await.elapse(FAIL_OVER);
    compareClients();
    start(preferred);
    changeSome();
    catchUp();
    compare();
  }

  private int questionsAt(NameServer server) {
    try {
      for (JsonNode upstream :
          new ObjectMapper().readTree(scenarios.gateway.get("/api/upstreams")).path("upstreams")) {
        if (upstream.path("address").asText().equals(server.hostPort())) {
          return upstream.required("questions").asInt();
        }
      }
    } catch (JsonProcessingException e) {
      throw new AssertionError(e);
    }
    throw new AssertionError("the status lacks " + server.hostPort());
  }

  private void changeSome() {
    for (int left = 1 + random.nextInt(3); left > 0; left--) {
      String[] lines = changes.change(1 + random.nextInt(3));
      note(String.join("; ", lines));
      primary.update(zone, lines);
      if (reference != primary) {
        reference.update(zone, lines);
      }
      changeCount++;
      readServer();
    }
  }

  private void readServer() {
    states.forEach(
        (query, itsStates) -> {
          Message reply = reference.ask(query.name(), query.type());
          assertThat(reply.getRcode())
              .as("the server's RCODE for %s", query)
              .isIn(Rcode.NOERROR, Rcode.NXDOMAIN);
          itsStates.add(query.viewIn(reply));
          outcomes.put(query, query.outcomeAt(reference, reply));
        });
  }

  private void compare() {
    compareClients();
    long start = System.nanoTime();
    outcomes.forEach(
        (query, expected) -> {
          String name = spelling(query);
          Supplier<String> actual =
              () -> Query.outcome(Queries.ask(scenarios.gateway.address(), name, query.type()));
          await(
              limit().minusNanos(System.nanoTime() - start),
              () -> actual.get().equals(expected),
              () ->
                  "a query for %s gets %s, and from the server %s"
                      .formatted(query, actual.get(), expected));
        });
    note("queries agree");
  }

  private void compareClients() {
    boolean failedOver = secondary != null && stopCount > 0;
    awaitClients(
        failedOver ? limit().plus(TAKEOVER) : limit(),
        client -> !(failedOver && client.awaitsEarlierState()));
    if (failedOver) {
      awaitClients(HELD_BACK, client -> true);
    }
    note("clients agree");
  }

  private void awaitClients(Duration limit, Predicate<CheckedClient> awaited) {
    Supplier<List<CheckedClient>> behind =
        () -> clients.stream().filter(client -> !client.isCurrent()).filter(awaited).toList();
    await(limit, () -> behind.get().isEmpty(), () -> behind.get().toString());
  }

  private Duration limit() {
    return setup.longestDelay(POLL_INTERVAL).plus(MARGIN);
  }

  private static void await(Duration limit, BooleanSupplier condition, Supplier<String> fault) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      if (System.nanoTime() - start > limit.toNanos()) {
        throw new AssertionError("after the longest delay, " + fault.get());
      }
      Await.elapse(PAUSE);
    }
  }

  private void catchUp() {
    if (secondary != null) {
      secondary.catchUp(zone, reference.serial(zone));
      note("the secondary has caught up");
    }
  }

  private void stop(NameServer server) {
    note("stop " + nameOf(server));
    server.stop();
    stopCount++;
  }

  private void start(NameServer server) {
    server.start();
    note("started " + nameOf(server));
  }

  private String spelling(Query query) {
    return LlqSwarm.mixCase(query.name(), random);
  }

  private static String nameOf(NameServer server) {
    return server.getClass().getSimpleName();
  }

  private void note(String step) {
    history.add(
        Instant.now().truncatedTo(ChronoUnit.MILLIS) + " " + step.replace("." + zone + ".", ""));
  }
}

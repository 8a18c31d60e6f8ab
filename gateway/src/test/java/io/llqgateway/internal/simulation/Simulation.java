package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.ZoneVersion;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Runs one seed: changes and faults, a period without faults, one last change, and then every
 * client leaves.
 */
final class Simulation {
  private static final long MINUTE = 60 * SimulationContext.SECOND;

  /** Fail-over's longest probation, Push's retry delays and the linger, one after another. */
  private static final long RECOVERY = 5 * MINUTE;

  /** A discovered server is retried hourly, and its LLQs are refreshed every 96 minutes. */
  private static final long DISCOVERED_RECOVERY = 180 * MINUTE;

  /** The longest that a transfer overrules answers. It may be from before an unseen rollback. */
  private static final long TRANSFER_DISPUTE = 60 * MINUTE;

  /**
   * After a replica's unpublished state, the right answer looks like an undo and waits this long.
   */
  private static final long UNDO_HOLD = 2 * MINUTE;

  /** Until a delayed datagram has arrived and an unacknowledged event has been given up. */
  private static final long AFTERMATH = 18 * SimulationContext.SECOND;

  private final SimulationContext world;
  private final Participants scene;
  private final Topology topology;
  private final ZoneEditor editor;
  private final List<SimulatedClient> clients = new ArrayList<>();
  private final QueryChecker queries;
  private long calmSince;

  private Simulation(Setting setting, SimulationContext world) {
    this.world = world;
    FaultyNetwork wire = new FaultyNetwork(world);
    ZoneHistory truth = new ZoneHistory(world);
    topology = new Topology(setting, world, wire, truth);
    scene = new Participants(world, wire, truth, topology);
    editor = new ZoneEditor(scene);
    queries = new QueryChecker(scene);
    for (int i = world.between(2, 6); i > 0; i--) {
      clients.add(newClient("10.1.0." + (clients.size() + 1)));
    }
  }

  /**
   * Returns the digest of the run.
   *
   * @param trace where to print all that happens, or null
   * @throws AssertionError with the seed and the command that replays it
   */
  static long run(long seed, CheckCounts tally, PrintStream trace) {
    SimulationContext world = new SimulationContext(seed, tally, trace);
    GatewayLog log = GatewayLog.open(world, trace != null);
    Setting setting = Setting.choose(world);
    try {
      new Simulation(setting, world).play();
      return world.digest();
    } catch (AssertionError | RuntimeException e) {
      throw new AssertionError(
          "seed %d (%s): %s%nReplay it with a trace: mvn -Dquick -pl gateway -am test -Dtest='SimulationTest#everyGuarantee*' -Dseed=%d"
              .formatted(seed, setting, e, seed),
          e);
    } finally {
      log.close();
    }
  }

  private SimulatedClient newClient(String address) {
    GatewayNode node = world.oneOf(topology.edges);
    List<Question> questions =
        world.shuffled(editor.questions).stream().map(this::respelled).toList();
    return switch (world.between(0, 7)) {
      case 0, 1 -> new UdpLlqClient(scene, node, questions.get(0), address, false);
      case 2, 3 -> new UdpLlqClient(scene, node, questions.get(0), address, true);
      case 4 -> new TcpLlqClient(scene, node, questions.get(0), address);
      default ->
          new SimulatedPushClient(
              scene,
              node,
              questions.subList(0, world.between(1, questions.size())),
              address,
              world.chance(35));
    };
  }

  private Question respelled(Question question) {
    return world.chance(60)
        ? question
        : Question.of(question.name().toString().toUpperCase(Locale.ROOT), question.type());
  }

  private void play() {
    Story story = new Story(scene, editor, clients, queries);
    clients.forEach(
        client -> world.after(world.chance(70) ? 1 : world.between(1, 20_000), client::join));
    for (int acts = world.harsh ? world.between(60, 120) : world.between(10, 50);
        acts > 0;
        acts--) {
      pass(world.between(1, world.chance(world.harsh ? 60 : 40) ? 300 : 4000));
      story.act();
    }
    scene.wire().setWeather(0, 0, 0);
    topology.lagWitness.setBadWeather(false);
    for (long left = Story.LONGEST_FAULT; left > 0; left -= SimulationContext.SECOND) {
      pass(SimulationContext.SECOND);
    }
    topology.supervise();
    topology.calm();
    calmSince = world.now() + AFTERMATH;
    boolean discovered = topology.shape == Topology.Shape.DISCOVERY;
    long recovery = topology.lease + (discovered ? DISCOVERED_RECOVERY : RECOVERY) + extraDelay();
    await(Check.CONVERGENCE, recovery, this::wrongClient);
    clients.stream()
        .filter(client -> !client.questions().isEmpty())
        .forEach(SimulatedClient::countExcuses);
    await(Check.ONE_SUBSCRIPTION, recovery, this::wrongCount);

    if (topology.quirk == Quirk.BALANCER) {
      changeWithTransfersWorking();
    }

    editor.reclaim();
    queries.prime(editor.unwatched);
    pass(SimulationContext.SECOND);
    editor.edit(editor.unwatched, true);
    queries.expectLater(editor.unwatched, extraDelay());

    // Views that are right by chance, with nothing behind them, fail here.
    editor.questions.forEach(editor::replace);
    await(
        Check.CONVERGENCE,
        discovered ? recovery : 2 * Topology.LONGEST_CHECK_INTERVAL + extraDelay(),
        this::wrongClient);

    clients.forEach(
        client ->
            client.questions().forEach(question -> queries.expect(client.node(), question, 0)));
    pass(SimulationContext.SECOND);

    clients.forEach(client -> client.leave(world.chance(70)));
    await(Check.ANSWERS, RECOVERY + extraDelay(), queries::complaint);
    await(Check.NOTHING_LEFT, topology.lease + RECOVERY, this::leftover);
  }

  /** How much later than usual the servers' quirk may make a change. */
  private long extraDelay() {
    return switch (topology.quirk) {
      case ROLLBACK -> scene.truth().reusesSerials ? TRANSFER_DISPUTE : topology.rollbackDelay();
      case UNRELATED_SERIALS, NO_SERIAL -> ZoneVersion.CATCH_UP_LIMIT.toMillis();
      case BALANCER ->
          topology.lag()
              + (topology.nameServers.stream().allMatch(NameServer::sendsChanges) ? 0 : UNDO_HOLD);
      default -> topology.lag();
    };
  }

  /** No earlier fault can excuse a step back after these changes. */
  private void changeWithTransfersWorking() {
    scene.topology().changed(true);
    pass(LagWitness.TRANSFER_PAUSE + SimulationContext.SECOND);
    for (int i = 0; i < 5; i++) {
      editor.edit(world.oneOf(editor.questions), true);
      pass(world.between(1, 4000));
    }
  }

  private void pass(long millis) {
    topology.supervise();
    clients.forEach(SimulatedClient::tick);
    world.time.advanceMillis(millis);
  }

  /** Lets time pass until there is no complaint, or the limit is reached. */
  private void await(Check check, long limit, Supplier<String> complaint) {
    world.note(() -> "waiting for " + check);
    long start = world.now();
    String last = complaint.get();
    while (last != null && world.now() - start < limit) {
      pass(Math.min(start + limit - world.now(), 1700 + (world.now() - start) / 8));
      last = complaint.get();
    }
    world.verify(check, last == null, complaint);
  }

  private String wrongClient() {
    return first(
        clients.stream().filter(client -> !client.questions().isEmpty()).map(this::complaintOf));
  }

  private String complaintOf(SimulatedClient client) {
    String own = client.complaint(calmSince);
    return own != null ? own : wrongFeed(client);
  }

  /** A client that is excused cannot show that its feed is wrong. */
  private String wrongFeed(SimulatedClient client) {
    return first(
        client.node().feeds().stream()
            .filter(feed -> client.questions().contains(feed.question()))
            .filter(
                feed ->
                    feed.answers() == null
                        || !topology
                            .differences(
                                feed.answers().records().list(),
                                scene.truth().zone.records(feed.question()))
                            .isEmpty())
            .map(feed -> client.node().address + " has a wrong feed for " + feed.question()));
  }

  private String wrongCount() {
    for (GatewayNode edge : topology.edges) {
      List<Question> wanted =
          clients.stream()
              .filter(client -> client.node().equals(edge))
              .flatMap(client -> client.questions().stream())
              .toList();
      double held = edge.process().value("subscriptions");
      if (held != wanted.size() || edge.feeds().size() != new HashSet<>(wanted).size()) {
        return "%s has %s subscriptions and %d feeds for %s"
            .formatted(edge.address, held, edge.feeds().size(), wanted);
      }
    }
    return first(editor.questions.stream().map(this::wrongUpstreamCount));
  }

  private String wrongUpstreamCount(Question question) {
    int allowed =
        clients.stream().anyMatch(client -> client.questions().contains(question)) ? 1 : 0;
    int upstream = topology.upstreamSubscriptions(question);
    long atHubs =
        topology.hubs.stream()
            .flatMap(hub -> hub.feeds().stream())
            .filter(feed -> feed.question().equals(question))
            .count();
    return upstream <= allowed && atHubs <= allowed
        ? null
        : "%s has %d subscriptions upstream and %d feeds at hubs"
            .formatted(question, upstream, atHubs);
  }

  private String leftover() {
    String counted = wrongCount();
    return counted != null ? counted : first(topology.nodes.stream().map(this::leftoverAt));
  }

  private String leftoverAt(GatewayNode node) {
    VirtualGateway process = node.process();
    Map<String, Number> left = new TreeMap<>();
    left.put("subscriptions", process.value("subscriptions"));
    left.put("live sets", process.value("cache.live.sets"));
    left.put("pending queries", process.value("forwards.pending"));
    // Beside the listener, each llq:// upstream keeps its port, by which dnsextd knows the gateway.
    long kept =
        1
            + node.settings().texts(Options.UPSTREAM).stream()
                .filter(url -> url.contains("llq://"))
                .count();
    // Health checks may keep one connection open between each edge and each hub.
    kept += (topology.hubs.contains(node) ? topology.edges : topology.hubs).size();
    left.put("sockets", Math.max(0, node.openSockets() - kept));
    if (node.store != null) {
      left.put("stored LLQs", node.store.llqCount());
      left.put("stored sets", node.store.published().size());
    }
    left.values().removeIf(count -> count.intValue() == 0);
    return left.isEmpty() ? null : node.address + " still has " + left;
  }

  private static String first(Stream<String> complaints) {
    return complaints.filter(Objects::nonNull).findFirst().orElse(null);
  }
}

package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.Question;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;
import org.xbill.DNS.Rcode;

/**
 * Generates the changes and faults of one run. Each run allows only some kinds of fault, so that
 * each kind is also tested without the others.
 */
final class Story {
  /** No fault lasts longer. */
  static final long LONGEST_FAULT = 25 * SimulationContext.SECOND;

  private static final int BURST_CHANGES = 40;

  private final Participants scene;
  private final SimulationContext world;
  private final Topology topology;
  private final ZoneEditor editor;
  private final List<SimulatedClient> clients;
  private final List<Runnable> acts = new ArrayList<>();

  Story(
      Participants scene, ZoneEditor editor, List<SimulatedClient> clients, QueryChecker queries) {
    this.scene = scene;
    this.editor = editor;
    this.clients = clients;
    world = scene.world();
    topology = scene.topology();
    UnverifiedClient unverified = new UnverifiedClient(scene);
    acts.addAll(Collections.nCopies(5, editor::edit));
    acts.add(() -> unverified.knock(world.oneOf(topology.edges)));
    acts.add(() -> queries.ask(world.oneOf(editor.questions)));
    acts.add(
        () -> {
          queries.ask(editor.unwatched);
          if (world.chance(60)) {
            editor.edit(editor.unwatched, world.chance(85));
            world.after(world.between(1, 3000), () -> queries.ask(editor.unwatched));
          }
        });
    List<Runnable> faults =
        List.of(
            this::changeWeather,
            this::restartOrigin,
            this::failLookups,
            this::partition,
            this::cutOffClient,
            this::leaveAndReturn,
            this::stopReading,
            () -> restartGateway(true),
            () -> restartGateway(false),
            () -> topology.reload(world.oneOf(topology.nodes)),
            this::fillDisk,
            () -> topology.changeAddress(world.oneOf(topology.nodes)),
            this::stepClock);
    faults.stream().filter(fault -> world.chance(45)).forEach(acts::add);
    if (world.harsh) {
      acts.addAll(Collections.nCopies(2, () -> topology.reload(world.oneOf(topology.nodes))));
    }
    if (topology.quirk.needsTwoServers() || topology.quirk == Quirk.LETTER_CASE) {
      acts.add(this::restartOrigin);
    }
    if (topology.quirk == Quirk.ROLLBACK) {
      acts.add(editor::rollBack);
    } else if (topology.quirk == Quirk.DELEGATION) {
      acts.add(editor::toggleDelegation);
    }
    if (world.harsh || world.chance(70)) {
      changeWeather();
    }
  }

  void act() {
    world.oneOf(acts).run();
  }

  private long aWhile() {
    return world.between(50, world.chance(world.harsh ? 85 : 50) ? 3000 : LONGEST_FAULT);
  }

  private void forAWhile(String what, boolean reachesUpstreams, Consumer<Boolean> fault) {
    world.note(() -> what + " begins");
    fault.accept(true);
    long duration = aWhile();
    if (reachesUpstreams) {
      topology.lagWitness.faultFor(duration);
    }
    world.after(
        duration,
        () -> {
          world.note(() -> what + " ends");
          fault.accept(false);
        });
  }

  private void changeWeather() {
    List<Integer> percents = world.harsh ? List.of(5, 15, 30, 30) : List.of(0, 5, 15, 30);
    int loss = world.oneOf(percents);
    int doubling = world.oneOf(percents);
    int delay = world.oneOf(percents);
    scene.wire().setWeather(loss, doubling, delay);
    topology.lagWitness.setBadWeather(loss + delay > 0);
  }

  private void restartOrigin() {
    SimulatedServer origin = world.oneOf(topology.origins);
    forAWhile(
        "an outage of " + origin.url,
        true,
        down -> {
          if (down) {
            origin.stop();
          } else {
            origin.start();
          }
        });
  }

  private void failLookups() {
    int rcode = world.oneOf(List.of(Rcode.SERVFAIL, Rcode.REFUSED));
    forAWhile(
        Rcode.string(rcode), true, failing -> topology.failWith(failing ? rcode : Rcode.NOERROR));
  }

  private void partition() {
    GatewayNode hub =
        !topology.hubs.isEmpty() && world.chance(60) ? world.oneOf(topology.hubs) : null;
    List<String> addresses =
        hub != null
            ? List.of(hub.address, hub.uplinkAddress())
            : List.of(world.oneOf(topology.origins).address);
    forAWhile(
        "the isolation of " + addresses.get(0),
        true,
        cutOff -> addresses.forEach(address -> world.net.setIsolated(address, cutOff)));
  }

  private void cutOffClient() {
    int index = world.between(0, clients.size() - 1);
    forAWhile("the isolation of client " + (index + 1), false, clients.get(index)::setCutOff);
  }

  private void leaveAndReturn() {
    SimulatedClient client = world.oneOf(clients);
    client.leave(world.chance(70));
    if (world.chance(80)) {
      world.after(aWhile(), client::join);
    }
  }

  private void stopReading() {
    if (world.oneOf(clients) instanceof SimulatedPushClient client
        && !client.questions().isEmpty()) {
      forAWhile("a stall", false, stalled -> client.setReading(!stalled));
      Question question = world.oneOf(client.questions());
      for (int i = world.chance(30) ? BURST_CHANGES : 0; i > 0; i--) {
        world.after(100L * i, () -> editor.replace(question));
      }
    }
  }

  private void restartGateway(boolean crash) {
    world.oneOf(topology.nodes).restart(crash, aWhile() / 2);
  }

  private void fillDisk() {
    forAWhile("a full disk", false, world.oneOf(topology.edges)::setDiskFull);
  }

  private void stepClock() {
    Duration step = Duration.ofSeconds(world.oneOf(List.of(-86_400, -40, -3, 3, 40, 86_400)));
    world.note(() -> "the time of day steps by " + step);
    world.time.stepWallClock(step);
    if (!step.isNegative()) {
      topology.nodes.forEach(GatewayNode::clockAdvanced);
    }
  }
}

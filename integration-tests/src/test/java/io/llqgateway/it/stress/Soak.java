package io.llqgateway.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.LlqClient;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.TlsPushClient;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.xbill.DNS.Type;

/**
 * 200 LLQs and 10 Push sessions that stay, as many that come and go, five changes a second, and a
 * restart of each upstream every minute.
 */
final class Soak {
  private static final int NAMES = 20;
  private static final int LEASE_SECONDS = 60;

  private final StressRig rig;
  private final Random random = new Random(1);
  private final Map<String, Set<String>> truth = new LinkedHashMap<>();
  private final Group staying;
  private final ArrayDeque<Group> passing = new ArrayDeque<>();
  private int changes;
  private int groups;

  /** Clients that come and go together. */
  private final class Group implements AutoCloseable {
    final LlqSwarm swarm = new LlqSwarm(rig.gateway.address()).lease(LEASE_SECONDS);
    final Map<LlqClient, String> llqs = new LinkedHashMap<>();
    final Map<TlsPushClient, List<String>> sessions = new LinkedHashMap<>();

    Group(int llqCount, int sessionCount) {
      List<String> names = new ArrayList<>(truth.keySet());
      for (int i = 0; i < llqCount; i++) {
        // Some ask a question that nobody has asked before, so that feeds come and go too.
        String name =
            i % 10 == 0 ? "once" + groups + "-" + name(i / 10) : name(random.nextInt(NAMES));
        llqs.put(swarm.add(name, Type.TXT), name);
      }
      for (int i = 0; i < sessionCount; i++) {
        Collections.shuffle(names, random);
        TlsPushClient session = new TlsPushClient(rig.gateway.tlsAddress(), rig.certificate);
        sessions.put(session, List.copyOf(names.subList(0, 5)));
        sessions
            .get(session)
            .forEach(name -> assertThat(session.subscribe(name, Type.TXT)).isZero());
      }
      groups++;
    }

    long wrong() {
      return llqs.entrySet().stream()
              .filter(llq -> !llq.getKey().holds(truth.getOrDefault(llq.getValue(), Set.of())))
              .count()
          + sessions.entrySet().stream()
              .filter(
                  session ->
                      !session.getValue().stream()
                          .allMatch(
                              name ->
                                  session.getKey().view(name, Type.TXT).equals(truth.get(name))))
              .count();
    }

    /** Half of the LLQs are cancelled, and the others fall silent. */
    @Override
    public void close() {
      llqs.keySet().stream().limit(llqs.size() / 2).forEach(LlqClient::cancel);
      swarm.close();
      sessions.keySet().forEach(TlsPushClient::close);
    }
  }

  private Soak(StressRig rig) {
    this.rig = rig;
    rig.start(List.of(), "--state-dir", rig.gateway.file("state").toString());
    IntStream.range(0, NAMES).forEach(this::change);
    staying = rig.own(new Group(200, 10));
    rig.own(() -> passing.forEach(Group::close));
  }

  static void run(StressRig rig, int minutes) {
    new Soak(rig).churn(minutes);
  }

  private static String name(int number) {
    return "n" + number + (number % 4 == 1 ? ".bind.test" : ".live.test");
  }

  private void change(int number) {
    String name = name(number);
    String text = "v" + changes++;
    if (name.endsWith(".live.test")) {
      truth.put(name, rig.setText(name, text));
    } else {
      rig.bind.update("bind.test", "delete " + name + " TXT", "add " + name + " 60 TXT " + text);
      truth.put(name, Set.of(text));
    }
  }

  private void churn(int minutes) {
    long start = System.nanoTime();
    List<Usage> usages = new ArrayList<>();
    for (int second = 0; second < minutes * 60; second++) {
      for (int i = 0; i < 4; i++) {
        change(2 * random.nextInt(NAMES / 2));
      }
      change(random.nextInt(NAMES));
      if (second % 2 == 0) {
        passing.add(new Group(20, 1));
      }
      if (passing.size() > 10) {
        passing.remove().close();
      }
      switch (second % 60) {
        case 5 -> rig.origin.stop();
        case 10 -> rig.origin.restart();
        case 30 -> rig.bind.start();
        case 59 -> usages.add(rig.report("minute " + (second / 60 + 1)));
        default -> {}
      }
      StressRig.pause(
          1000L * (second + 1) - TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start));
    }
    Await.until(
        "every client to be right",
        Duration.ofMinutes(2),
        () -> staying.wrong() + passing.stream().mapToLong(Group::wrong).sum() == 0);
    rig.say(
        "no wrong client after %d changes, %d passing LLQs and %d passing sessions"
            .formatted(changes, 20 * (groups - 1), groups - 1));
    usages.get(minutes - 1).hasNotGrownSince(usages.get(minutes / 5));
  }
}

package io.llqgateway.it.stress;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.it.peers.Await;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.xbill.DNS.Type;

/** Clients that keep to every per-client limit, and together ask for more than there is. */
final class Exhaustion {
  static final List<String> FEW_DESCRIPTORS = List.of("prlimit", "--nofile=256");

  private Exhaustion() {}

  /** 6,000 questions with 60 kB of answers each. */
  static void answers(StressRig rig) throws IOException {
    rig.startWatched(List.of(), "--linger", "10m");
    HostileClients crowd = rig.own(new HostileClients(rig));
    int clients = rig.size(60, 3);
    for (int client = 0; client < clients; client++) {
      crowd.subscribe(client, questions(100, ".c" + client + "." + StressRig.LARGE, Type.TXT));
    }
    rig.report(100 * clients + " asked");
    assertThat(rig.rejections("max_live_bytes")).isPositive();
    assertThat(crowd.subscribe(60, List.of(Question.of("ns.bind.test", Type.A))))
        .as("a small question")
        .isOne();
  }

  /** New questions with long names, until they are refused. */
  static void questions(StressRig rig) throws IOException {
    fill(rig, 200, client -> questions(500, ".c" + client + longName(new Random(0)), Type.A));
  }

  /** LLQs for 500 long names, each client with a spelling of its own, until they are refused. */
  static void spellings(StressRig rig) throws IOException {
    fill(rig, 2200, client -> questions(500, longName(new Random(client)), Type.A));
  }

  private static void fill(StressRig rig, int clients, IntFunction<List<Question>> questions)
      throws IOException {
    rig.startWatched(List.of());
    HostileClients crowd = rig.own(new HostileClients(rig));
    int total = 0;
    int accepted = 1;
    for (int client = 0; client < clients && accepted > 0; client++) {
      accepted = crowd.subscribe(client, questions.apply(client));
      total += accepted;
    }
    rig.report(total + " LLQs");
    assertThat(total).as("LLQs granted").isPositive();
    assertThat(accepted).as("LLQs granted to the last client").isZero();
  }

  private static List<Question> questions(int count, String suffix, int type) {
    return IntStream.range(0, count).mapToObj(i -> Question.of("q" + i + suffix, type)).toList();
  }

  private static String longName(Random random) {
    StringBuilder name = new StringBuilder();
    for (int i = 0; i < 224; i++) {
      name.append(i % 56 == 0 ? '.' : random.nextBoolean() ? 'a' : 'A');
    }
    return name + ".bind.test";
  }

  /** 1,000 connections that each ask 20 times for 60 kB, and read nothing. */
  static void backlogs(StressRig rig) throws IOException {
    byte[] query =
        HostileClients.framed(
            DnsMessage.of(1, 0, Question.of("a." + StressRig.LARGE, Type.TXT), null).toBytes());
    WireWriter queries = new WireWriter();
    IntStream.range(0, 20).forEach(i -> queries.bytes(query));
    overfillOneByOne(
        rig,
        rig.size(1000, 200),
        (crowd, client) -> crowd.stall(client, rig.gateway.address(), queries.toBytes()));
  }

  /** 6,000 connections that each send all but the end of a 64 kB message. */
  static void fragments(StressRig rig) throws IOException {
    byte[] most = Arrays.copyOf(HostileClients.framed(new byte[0xffff]), 0xffff);
    int connections = rig.size(6000, 3500);
    // In CI all connect first, so that the messages come fast on a slow machine too.
    boolean connectFirst = rig.isSmall();
    overfill(
        rig,
        connections,
        crowd -> {
          for (int i = 0; i < connections; i++) {
            crowd.stall(i / 100, rig.gateway.address(), connectFirst ? new byte[0] : most);
          }
          if (connectFirst) {
            assertThat(crowd.writeToAll(most)).isPositive();
          }
        });
  }

  /** 3,000 TLS connections that each send all but the end of a 16 kB record. */
  static void tlsFragments(StressRig rig) throws IOException {
    rig.startWatched(List.of(), "--message-timeout", "10m", "--idle-timeout", "10m");
    overfillOneByOne(rig, rig.size(3000, 330), HostileClients::stallWithinRecord);
  }

  private interface Connect {
    void open(HostileClients crowd, int client) throws IOException;
  }

  private interface Flood {
    void send(HostileClients crowd) throws IOException;
  }

  private static void overfillOneByOne(StressRig rig, int connections, Connect connect)
      throws IOException {
    overfill(
        rig,
        connections,
        crowd -> {
          for (int i = 0; i < connections; i++) {
            connect.open(crowd, i / 100);
          }
        });
  }

  private static void overfill(StressRig rig, int connections, Flood flood) throws IOException {
    rig.startWatched(List.of());
    long before = rig.rejections("max_backlog_bytes");
    try (HostileClients crowd = new HostileClients(rig)) {
      flood.send(crowd);
      Await.until("the excess to be reset", () -> rig.rejections("max_backlog_bytes") > before);
      rig.awaitBeat();
      assertThat(rig.report(connections + " connections").heap())
          .as("the heap in MB, which holds the budget and 30 MB more at most")
          .isLessThan(rig.size(32, 4) + 30);
    }
    Await.until(
        "the budget to be given back",
        () -> rig.gateway.metric("llq_gateway_held_bytes", "use=\"backlog\"") == 0);
  }

  /** Four times as many connections as the process has descriptors for. */
  static void descriptors(StressRig rig) throws IOException {
    rig.startWatched(FEW_DESCRIPTORS);
    try (HostileClients crowd = new HostileClients(rig)) {
      for (int client = 0; client < 1000; client++) {
        crowd.stall(client, rig.gateway.address(), new byte[0]);
      }
      ProcessHandle process = ProcessHandle.of(rig.gateway.pid()).orElseThrow();
      Duration before = process.info().totalCpuDuration().orElseThrow();
      int millis = rig.size(10_000, 1000);
      StressRig.pause(millis);
      long used = process.info().totalCpuDuration().orElseThrow().minus(before).toMillis();
      rig.say("CPU time in %d ms: %d ms".formatted(millis, used));
      assertThat(used).as("CPU time in ms").isLessThan(millis * 3L / 4);
      rig.awaitBeat();
      assertThat(rig.gateway.status("/healthz")).isEqualTo(200);
    }
    rig.awaitBeat();
    assertThat(rig.gateway.dig("+tcp", "+short", "ns.bind.test")).contains("127.0.0.1");
    rig.report("afterwards");
    rig.gateway.log().lines().forEach(rig::say);
  }

  /**
   * The wrapper that mounts a 2 MB tmpfs on the state directory, in a mount namespace of its own.
   */
  static List<String> smallDisk(Path state, boolean full) throws IOException {
    Files.createDirectories(state);
    String script =
        "mount -t tmpfs -o size=2m,mode=700 state \"$0\" || exit; "
            + (full ? "cat /dev/zero >\"$0/filler\"; " : "")
            + "exec \"$@\"";
    return List.of("unshare", "--map-root-user", "--mount", "sh", "-c", script, state.toString());
  }

  /** The state directory's disk fills, or is full from the start. */
  static void disk(StressRig rig, boolean fullAtStart) throws IOException {
    Path state = rig.gateway.file("state");
    rig.startWatched(smallDisk(state, fullAtStart), "--state-dir", state.toString());
    Path filler = Path.of("/proc/" + rig.gateway.pid() + "/root" + state, "filler");
    if (!fullAtStart) {
      assertThatThrownBy(() -> Files.write(filler, new byte[2 << 20]))
          .hasMessageContaining("No space");
    }
    HostileClients crowd = rig.own(new HostileClients(rig));
    for (int client = 0; client < 10; client++) {
      assertThat(crowd.subscribe(client, questions(200, ".bind.test", Type.A))).isEqualTo(200);
    }
    Await.until("the metric to rise", () -> rig.gateway.metric("llq_gateway_state_failing") == 1);
    rig.awaitBeat();
    Files.delete(filler);
    Await.until("the metric to fall", () -> rig.gateway.metric("llq_gateway_state_failing") == 0);
    rig.gateway.log().lines().forEach(rig::say);
  }
}

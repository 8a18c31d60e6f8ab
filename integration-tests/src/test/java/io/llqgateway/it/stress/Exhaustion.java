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
  private Exhaustion() {}

  /** 6,000 questions with 60 kB of answers each. */
  static void answers(StressRig rig) throws IOException {
    rig.startWatched(List.of(), "--linger", "10m");
    HostileClients crowd = rig.own(new HostileClients(rig));
    for (int client = 0; client < 60; client++) {
      crowd.subscribe(client, questions(100, ".c" + client + "." + StressRig.LARGE, Type.TXT));
    }
    rig.report("6,000 asked");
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
    rig.report("idle");
    int total = 0;
    int accepted = 1;
    for (int client = 0; client < clients && accepted > 0; client++) {
      accepted = crowd.subscribe(client, questions.apply(client));
      total += accepted;
    }
    rig.report(total + " LLQs");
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
    overfill(rig, 1000, queries.toBytes());
  }

  /** 6,000 connections that each send all but the end of a 64 kB message. */
  static void fragments(StressRig rig) throws IOException {
    overfill(rig, 6000, Arrays.copyOf(HostileClients.framed(new byte[0xffff]), 0xffff));
  }

  private static void overfill(StressRig rig, int connections, byte[] bytes) throws IOException {
    rig.startWatched(List.of());
    HostileClients crowd = rig.own(new HostileClients(rig));
    for (int i = 0; i < connections; i++) {
      crowd.stall(i / 100, rig.gateway.address(), bytes);
    }
    rig.awaitBeat();
    rig.report(connections + " connections");
    assertThat(rig.rejections("max_backlog_bytes")).isPositive();
  }

  /** Four times as many connections as the process has descriptors for. */
  static void descriptors(StressRig rig) throws IOException {
    rig.startWatched(List.of("prlimit", "--nofile=256"));
    rig.report("idle");
    try (HostileClients crowd = new HostileClients(rig)) {
      for (int client = 0; client < 1000; client++) {
        crowd.stall(client, rig.gateway.address(), new byte[0]);
      }
      ProcessHandle process = ProcessHandle.of(rig.gateway.pid()).orElseThrow();
      Duration before = process.info().totalCpuDuration().orElseThrow();
      StressRig.pause(10_000);
      rig.say(
          "CPU time in 10 s: "
              + process.info().totalCpuDuration().orElseThrow().minus(before).toMillis()
              + " ms");
      rig.awaitBeat();
      assertThat(rig.gateway.status("/healthz")).isEqualTo(200);
    }
    rig.awaitBeat();
    assertThat(rig.gateway.dig("+tcp", "+short", "ns.bind.test")).contains("127.0.0.1");
    rig.report("afterwards");
    rig.gateway.log().lines().forEach(rig::say);
  }

  /** The state directory is a 2 MB tmpfs, in a mount namespace of the gateway's own. */
  static void disk(StressRig rig, boolean fullAtStart) throws IOException {
    Path state = Files.createDirectory(rig.gateway.file("state"));
    String script =
        "mount -t tmpfs -o size=2m,mode=700 state \"$0\" || exit; "
            + (fullAtStart ? "cat /dev/zero >\"$0/filler\"; " : "")
            + "exec \"$@\"";
    rig.startWatched(
        List.of("unshare", "--map-root-user", "--mount", "sh", "-c", script, state.toString()),
        "--state-dir",
        state.toString());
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

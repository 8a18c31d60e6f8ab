package io.llqgateway.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Recordings;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.TlsPushClient;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;
import org.xbill.DNS.Type;

/** Loads that must leave memory flat. Each runs in rounds, of which the first warms the JVM. */
final class Floods {
  private Floods() {}

  private interface Round {
    void run(int number) throws IOException;
  }

  private static void staysFlat(StressRig rig, int rounds, Round round) throws IOException {
    round.run(0);
    Usage first = rig.report("round 1");
    for (int number = 1; number < rounds; number++) {
      round.run(number);
    }
    rig.report("round " + rounds).hasNotGrownSince(first);
  }

  /** A million setups for distinct names from a thousand addresses, none of them completed. */
  static void setups(StressRig rig) throws IOException {
    rig.startWatched(List.of());
    HostileClients crowd = rig.own(new HostileClients(rig));
    int clients = rig.size(100, 20);
    staysFlat(
        rig,
        rig.size(10, 2),
        round -> {
          for (int client = round * clients; client < (round + 1) * clients; client++) {
            String suffix = ".c" + client + ".live.test";
            crowd.flood(
                client, 1000, i -> HostileClients.setup(Question.of("q" + i + suffix, Type.PTR)));
          }
        });
    assertThat(rig.origin.llqs())
        .as("upstream LLQs besides the bystanders' and a probe's")
        .isLessThanOrEqualTo(2);
  }

  /** Random bytes and damaged recordings: 300,000 datagrams and 3,000 connections. */
  static void junk(StressRig rig) throws IOException {
    rig.startWatched(List.of());
    Random random = new Random(1);
    List<Recordings.Step> recorded = Recordings.all(Recordings.MDNSRESPONDER);
    IntFunction<byte[]> junk =
        i -> {
          byte[] bytes =
              i % 2 == 0
                  ? new byte[random.nextInt(1400)]
                  : recorded.get(random.nextInt(recorded.size())).bytes();
          if (i % 2 == 0) {
            random.nextBytes(bytes);
          } else if (bytes.length > 0) {
            bytes[random.nextInt(bytes.length)] = (byte) random.nextInt();
          }
          return bytes;
        };
    int clients = rig.size(50, 4);
    staysFlat(
        rig,
        rig.size(6, 2),
        round -> {
          for (int client = round * clients; client < (round + 1) * clients; client++) {
            try (HostileClients crowd = new HostileClients(rig)) {
              crowd.flood(client, 1000, junk);
              for (int i = 0; i < 5; i++) {
                crowd.stall(client, rig.gateway.address(), HostileClients.framed(junk.apply(i)));
                crowd.stall(client, rig.gateway.tlsAddress(), junk.apply(i));
              }
            }
          }
        });
  }

  /** Five times a thousand clients that stop within the first record of the TLS handshake. */
  static void handshakes(StressRig rig) throws IOException {
    rig.startWatched(List.of());
    HostileClients crowd = rig.own(new HostileClients(rig));
    int clients = rig.size(1000, 200);
    // In CI nothing times out, so the newest max-handshakes clients stay.
    int staying = rig.size(0, 64);
    long before = rig.rejections("handshake_timeout") + rig.rejections("max_handshakes");
    staysFlat(
        rig,
        rig.size(5, 2),
        round -> {
          for (int client = 0; client < clients; client++) {
            crowd.stall(client, rig.gateway.tlsAddress(), HexFormat.of().parseHex("160301020001"));
          }
          try (TlsPushClient newcomer =
              new TlsPushClient(rig.gateway.tlsAddress(), rig.certificate)) {
            assertThat(newcomer.subscribe("new.live.test", Type.A)).isZero();
          }
          if (round == 2) {
            rig.report(clients + " stalled");
          }
          Await.until(
              "the handshakes to be reset",
              Duration.ofMinutes(1),
              () -> {
                StressRig.pause(100);
                return rig.rejections("handshake_timeout") + rig.rejections("max_handshakes")
                    >= before + (long) clients * (round + 1) - staying;
              });
        });
  }

  /** A thousand Push clients that never read, while their 4 kB record keeps changing. */
  static void stalled(StressRig rig) throws IOException {
    rig.startWatched(List.of(), "--stall-timeout", "10m");
    try (HostileClients crowd = new HostileClients(rig)) {
      int clients = rig.size(1000, 40);
      for (int client = 0; client < clients; client++) {
        crowd.stallSubscribed(client, Question.of("wide.live.test", Type.TXT));
      }
      Await.until(
          "every subscription",
          () ->
              rig.gateway.metric("llq_gateway_subscriptions", "protocol=\"push\"") == clients + 1);
      staysFlat(
          rig,
          rig.size(3, 2),
          round -> {
            for (int i = 0; i < 50; i++) {
              rig.setText(
                  "wide.live.test",
                  Collections.nCopies(16, round + "-" + i + "x".repeat(240))
                      .toArray(String[]::new));
              StressRig.pause(rig.size(200, 10));
            }
          });
      assertThat(rig.gateway.metric("llq_gateway_held_bytes", "use=\"backlog\""))
          .as("what the kernel has not taken")
          .isGreaterThan(10e3 * clients);
    }
  }

  /** One record changes a thousand times a second for 40 s, under 20 LLQs and a Push session. */
  static void changes(StressRig rig, String... flags) throws IOException {
    rig.startWatched(List.of(), flags);
    String name = "hot.live.test";
    LlqSwarm swarm = rig.own(new LlqSwarm(rig.gateway.address())).add(20, name, Type.TXT);
    TlsPushClient push = rig.own(new TlsPushClient(rig.gateway.tlsAddress(), rig.certificate));
    assertThat(push.subscribe(name, Type.TXT)).isZero();
    int changes = rig.size(10_000, 500);
    staysFlat(
        rig,
        rig.size(4, 2),
        round -> {
          long start = System.nanoTime();
          for (int i = 0; i < changes; i++) {
            rig.setText(name, round + "-" + i);
            StressRig.pause(i - TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start));
          }
          rig.say(
              "%d changes in %d ms"
                  .formatted(changes, TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start)));
        });
    Set<String> last = rig.setText(name, "last");
    Await.until(
        "every client to be right",
        Duration.ofSeconds(90),
        () ->
            swarm.clients().stream().allMatch(client -> client.holds(last))
                && push.view(name, Type.TXT).equals(last));
    rig.say(
        "the gateway learned of %.0f changes"
            .formatted(rig.gateway.metric("llq_gateway_changes_total")));
  }
}

package io.llqgateway.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import org.junit.jupiter.api.Test;

/** The {@code bench} command of the jar, against a real gateway. */
class BenchIT {
  private static JsonNode bench(String options) throws IOException {
    String output =
        GatewayProcess.run(("bench --json --warm-up 1 --changes 4 " + options).split(" "))
            .succeeded();
    return new ObjectMapper().readTree(output.substring(output.indexOf('{')));
  }

  @Test
  void everyLlqClientGetsTheOriginsChangesAndCancels() throws IOException {
    String origin = "127.0.0.1:" + Ports.free();
    try (GatewayProcess gateway = GatewayProcess.serve("--upstream", "llq://" + origin)) {
      JsonNode report =
          bench(
              "--clients 300 --origin "
                  + origin
                  + " --server llq://127.0.0.1:"
                  + gateway.port()
                  + " --pid "
                  + gateway.pid());

      assertThat(report.get("events").asInt()).isEqualTo(4 * 300);
      assertThat(report.get("cpuMicrosPerEvent").asDouble()).isPositive();
      assertThat(gateway.metric("llq_gateway_events_total")).isGreaterThanOrEqualTo(5 * 300);
      Await.until("the cancels", () -> gateway.metric("llq_gateway_subscriptions") == 0);
    }
  }

  @Test
  void pushClientsGetUpdatesOfBindWhoseZoneIsLeftClean() throws IOException {
    try (Bind bind = new Bind();
        GatewayProcess gateway =
            new GatewayProcess("--upstream", "dns://" + bind.hostPort(), "--poll-interval", "1s")) {
      bind.zone("bench.test").alsoNotify(gateway.port()).start();
      gateway.start();

      JsonNode report =
          bench(
              "--clients 6 --questions 2 --update "
                  + bind.hostPort()
                  + " --server push://127.0.0.1:"
                  + gateway.tlsPort());

      assertThat(report.get("events").asInt()).isEqualTo(4 * 3);
      assertThat(bind.dig("bench.test", "AXFR")).contains("SOA").doesNotContain("TXT");
    }
  }
}

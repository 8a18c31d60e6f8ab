package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.llqgateway.it.peers.GatewayProcess;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

class LogSettingsIT {
  @Test
  void theLevelAndFormatHoldFromTheStartAndChangeAtAReload() throws IOException {
    try (Site site = new Site();
        GatewayProcess gateway = new GatewayProcess()) {
      Path file = gateway.write("gateway.yaml", "log-level: error\nlog-format: json\n");
      gateway.flags("--config", file.toString(), "--upstream", site.origin().url()).start();

      gateway.write("gateway.yaml", "log-level: loud\n");
      gateway.signal("HUP");
      gateway.awaitLog("the reload is rejected");
      List<String> quiet = gateway.log().lines().toList();
      for (String line : quiet) {
        JsonNode event = new ObjectMapper().readTree(line);
        assertThat(event.get("level").asText()).isEqualTo("error");
      }

      gateway.write("gateway.yaml", "log-level: info\nlog-format: text\n");
      gateway.signal("HUP");
      gateway.awaitLog("reloaded");
      assertThat(gateway.log().lines().skip(quiet.size()))
          .anyMatch(line -> line.matches("\\S+Z INFO +ServeCommand: reloaded; .*log-level.*"));
    }
  }
}

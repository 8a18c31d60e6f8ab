package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqOrigin;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TransportSettingIT {
  @ParameterizedTest
  @ValueSource(strings = {"flag", "variable", "file"})
  void ioUringIsAcceptedWithOneWarning(String place) {
    try (Site site = new Site()) {
      LlqOrigin origin = site.origin();
      ServiceType ipp = ServiceType.of("ipp");
      origin.add(ipp.ptr("printer"));
      GatewayProcess gateway = site.gateway().variable("LLQ_GATEWAY_UPSTREAM", origin.url());
      switch (place) {
        case "flag" -> gateway.flags("--transport", "io_uring");
        case "variable" -> gateway.variable("LLQ_GATEWAY_TRANSPORT", "io_uring");
        default ->
            gateway.flags(
                "--config", gateway.write("gateway.yaml", "transport: io_uring\n").toString());
      }
      site.audience(gateway.start(), ipp).awaitInstances("printer");
      gateway.signal("HUP");
      gateway.awaitLog("reloaded");

      assertThat(gateway.log().lines().filter(line -> line.contains("transport")))
          .singleElement()
          .asString()
          .contains("WARN", "io_uring", "using auto");
    }
  }
}

package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class AdvertiseIT {
  @Test
  void pushOnLoopbackIsNotAdvertisedBesideAPublicLlqListener() {
    // In a network of its own, so that the wildcard covers none of the machine's addresses.
    List<String> program =
        new ArrayList<>(
            List.of("unshare", "-rn", "sh", "-c", "ip link set lo up && exec \"$@\"", "sh"));
    program.addAll(GatewayProcess.java());
    try (GatewayProcess gateway =
        new GatewayProcess(
            "--upstream",
            "test=llq://127.0.0.1:5300",
            "--advertise",
            "gateway.test",
            "--listen",
            "0.0.0.0:53")) {
      gateway.program(program).launch().awaitLog("ready");

      assertThat(gateway.log()).contains("DNS Push is not advertised, because tls-listen");
      assertThat(srv(gateway, "_dns-llq._udp")).contains("0 0 53 gateway.test.");
      assertThat(srv(gateway, "_dns-push-tls._tcp")).contains("status: NOERROR", "ANSWER: 0");
    }
  }

  private static String srv(GatewayProcess gateway, String service) {
    String dig =
        "nsenter -t %d -U -n --preserve-credentials dig -r @127.0.0.1 %s.test SRV"
            .formatted(gateway.pid(), service);
    return Command.run(dig.split(" ", -1)).succeeded();
  }
}

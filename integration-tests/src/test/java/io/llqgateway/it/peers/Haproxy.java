package io.llqgateway.it.peers;

import java.util.List;

/** HAProxy in front of gateways' TLS listeners. Its connections come from {@link #SOURCE}. */
public final class Haproxy extends Daemon {
  public static final String SOURCE = "127.0.0.9";

  private final String example;
  private final List<GatewayProcess> gateways;

  /** Takes a configuration that ends with its one proxy, and replaces the addresses in it. */
  public Haproxy(String example, List<GatewayProcess> gateways) {
    this.example = example;
    this.gateways = gateways;
  }

  @Override
  List<String> configure() {
    StringBuilder config = new StringBuilder("global\n  maxconn 100\n  nbthread 1\n");
    config.append(example.replaceAll("(?m)^ *(bind|server) .*\n", ""));
    config.append("  bind " + hostPort() + "\n  source " + SOURCE + "\n  log stdout daemon\n");
    for (GatewayProcess gateway : gateways) {
      config.append(
          "  server edge%1$d 127.0.0.1:%1$d port %2$d inter 500ms\n"
              .formatted(gateway.tlsPort(), gateway.httpPort()));
    }
    return List.of(
        "haproxy", "-db", "-f", files.write("haproxy.cfg", config.toString()).toString());
  }

  @Override
  boolean isReady() {
    return !Command.run("ss", "-Hltn", "src", hostPort()).succeeded().isBlank();
  }

  /** Waits until its health checks have failed. */
  public void awaitDown(GatewayProcess gateway) {
    String line = "edge" + gateway.tlsPort() + " is DOWN";
    Await.until(line, () -> log().contains(line));
  }
}

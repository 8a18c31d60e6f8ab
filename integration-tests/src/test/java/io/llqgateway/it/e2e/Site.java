package io.llqgateway.it.e2e;

import io.llqgateway.it.peers.Certificate;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.Scratch;
import io.llqgateway.it.peers.TlsPushClient;
import java.util.ArrayDeque;
import org.junit.jupiter.api.Assertions;
import org.junit.jupiter.api.function.Executable;

/** The servers and clients of a test, closed together, with one certificate for all gateways. */
final class Site implements AutoCloseable {
  static final String ZONE = "example.test";
  static final String HOST = "gateway." + ZONE;

  private final ArrayDeque<AutoCloseable> parts = new ArrayDeque<>();
  private final Scratch files = own(new Scratch());
  private final Certificate certificate = Certificate.make(files.resolve("gateway"), HOST);

  <T extends AutoCloseable> T own(T part) {
    parts.push(part);
    return part;
  }

  Scratch files() {
    return files;
  }

  Certificate certificate() {
    return certificate;
  }

  LlqOrigin origin() {
    return own(LlqOrigin.inProcess(ZONE));
  }

  /** A gateway that has its ports, and is not yet started. */
  GatewayProcess gateway() {
    return own(new GatewayProcess())
        .variable("LLQ_GATEWAY_TLS_CERT", certificate.chain().toString())
        .variable("LLQ_GATEWAY_TLS_KEY", certificate.key().toString());
  }

  GatewayProcess serve(String... flags) {
    return gateway().flags(flags).start();
  }

  LlqSwarm swarm(GatewayProcess gateway) {
    return own(new LlqSwarm(gateway.address()));
  }

  TlsPushClient session(GatewayProcess gateway) {
    return own(new TlsPushClient(gateway.tlsAddress(), certificate));
  }

  Subscribers audience(GatewayProcess gateway, ServiceType service) {
    return new Subscribers(service, swarm(gateway), session(gateway));
  }

  @Override
  public void close() {
    Assertions.assertAll(parts.stream().<Executable>map(part -> part::close));
  }
}

package io.llqgateway.it.e2e;

import io.llqgateway.it.peers.Certificate;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.Scratch;
import io.llqgateway.it.peers.TlsPushClient;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import org.junit.jupiter.api.Assertions;
import org.junit.jupiter.api.function.Executable;

/** The servers and clients of a test, closed together, with one certificate for all gateways. */
public final class Site implements AutoCloseable {
  public static final String ZONE = "example.test";
  public static final String HOST = "gateway." + ZONE;

  private final Deque<AutoCloseable> parts = new ConcurrentLinkedDeque<>();
  private final Scratch files = own(new Scratch());
  private final Certificate certificate = Certificate.make(files.resolve("gateway"), HOST);

  public <T extends AutoCloseable> T own(T part) {
    parts.push(part);
    return part;
  }

  public Scratch files() {
    return files;
  }

  public Certificate certificate() {
    return certificate;
  }

  public LlqOrigin origin() {
    return own(LlqOrigin.inProcess(ZONE));
  }

  /** A gateway that has its ports, and is not yet started. */
  public GatewayProcess gateway() {
    return own(new GatewayProcess())
        .variable("LLQ_GATEWAY_TLS_CERT", certificate.chain().toString())
        .variable("LLQ_GATEWAY_TLS_KEY", certificate.key().toString());
  }

  public GatewayProcess serve(String... flags) {
    return gateway().flags(flags).start();
  }

  public LlqSwarm swarm(GatewayProcess gateway) {
    return own(new LlqSwarm(gateway.address()));
  }

  public TlsPushClient session(GatewayProcess gateway) {
    return own(new TlsPushClient(gateway.tlsAddress(), certificate));
  }

  public Subscribers audience(GatewayProcess gateway, ServiceType service) {
    return new Subscribers(service, swarm(gateway), session(gateway));
  }

  @Override
  public void close() {
    Assertions.assertAll(parts.stream().<Executable>map(part -> part::close));
  }
}

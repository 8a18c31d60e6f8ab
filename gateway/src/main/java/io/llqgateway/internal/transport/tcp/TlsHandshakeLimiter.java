package io.llqgateway.internal.transport.tcp;

import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.micrometer.core.instrument.Gauge;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Set;

/**
 * Limits the TLS handshakes in progress on all loops. At the limit the oldest is dropped, so that
 * stalled clients cannot lock out fast ones.
 */
public final class TlsHandshakeLimiter {
  private final GatewayContext gateway;
  private final Set<ConnectionSetup> pending = new LinkedHashSet<>();

  public TlsHandshakeLimiter(GatewayContext gateway) {
    this.gateway = gateway;
    Gauge.builder("llq.gateway.tls.handshakes", this::size)
        .description("TLS handshakes in progress")
        .register(gateway.meters());
  }

  synchronized void begin(ConnectionSetup setup) {
    pending.add(setup);
    Iterator<ConnectionSetup> oldestFirst = pending.iterator();
    while (pending.size() > gateway.get(Options.MAX_HANDSHAKES)) {
      oldestFirst.next().evict();
      oldestFirst.remove();
    }
  }

  synchronized void end(ConnectionSetup setup) {
    pending.remove(setup);
  }

  private synchronized int size() {
    return pending.size();
  }
}

package io.llqgateway.internal.transport.tls;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.transport.socket.ListenException;
import io.llqgateway.internal.transport.socket.LocalAddress;
import io.micrometer.core.instrument.Gauge;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The TLS context for new connections. An open connection keeps the one that it began with. */
public final class ServerTls {
  private static final Logger LOG = LoggerFactory.getLogger(ServerTls.class);

  /**
   * What a context is made from. Contents are compared, so no way of replacing a file is missed.
   */
  private record Inputs(TlsFiles files, Optional<DnsName> advertised) {}

  private record Loaded(Inputs inputs, KeyAndChain identity, SslContext context) {}

  private final GatewayContext gateway;
  private final Supplier<List<LocalAddress>> machine;
  private final SslProvider provider;
  private volatile Loaded current;
  private volatile @Nullable String fault;

  public ServerTls(
      GatewayContext gateway, Supplier<List<LocalAddress>> machine, SslProvider provider)
      throws IOException {
    this.gateway = gateway;
    this.machine = machine;
    this.provider = provider;
    current = build(read(), null);
    Gauge.builder(
            "llq.gateway.tls.certificate.expiry.timestamp",
            () -> expiry(identity()).getEpochSecond())
        .description("When the certificate in use expires, in seconds since 1970")
        .baseUnit("seconds")
        .register(gateway.meters());
    Gauge.builder("llq.gateway.tls.reload.failing", () -> fault == null ? 0 : 1)
        .description("1 while the TLS files are unusable and the earlier certificate is kept")
        .register(gateway.meters());
  }

  /** Uses BoringSSL where its native library loads, and the JDK elsewhere. */
  public static ServerTls load(GatewayContext gateway, Supplier<List<LocalAddress>> machine)
      throws ListenException {
    try {
      return new ServerTls(gateway, machine, SslContext.defaultServerProvider());
    } catch (IOException e) {
      throw ListenException.of(e);
    }
  }

  public KeyAndChain identity() {
    return current.identity();
  }

  public SslHandler newHandler(ByteBufAllocator allocator) {
    SslHandler handler = current.context().newHandler(allocator);
    // The Arrival keeps the time, and counts.
    handler.setHandshakeTimeoutMillis(0);
    return handler;
  }

  public synchronized void reload() {
    try {
      Inputs inputs = read();
      if (!inputs.equals(current.inputs())) {
        current = build(inputs, current);
        logCertificate();
      }
      fault = null;
    } catch (IOException e) {
      if (!Objects.equals(fault, e.getMessage())) {
        fault = e.getMessage();
        LOG.warn("Keeping the old certificate: {}", fault);
      }
    }
  }

  private Inputs read() throws IOException {
    Settings settings = gateway.settings().get();
    TlsFiles files = TlsFiles.read(settings);
    return new Inputs(
        files, files.chain() == null ? settings.get(Options.ADVERTISE) : Optional.empty());
  }

  private Loaded build(Inputs inputs, @Nullable Loaded earlier) throws IOException {
    KeyAndChain identity = inputs.files().identity();
    if (identity == null) {
      identity = selfSigned(inputs, earlier);
    }
    return new Loaded(inputs, identity, inputs.files().context(identity, provider));
  }

  /** Not done on loading, so that a start that then fails prints nothing but its cause. */
  public synchronized void logCertificate() {
    Inputs inputs = current.inputs();
    KeyAndChain identity = identity();
    LOG.info(
        "TLS ({}) uses {}, valid until {}, SHA-256 fingerprint {}",
        provider == SslProvider.JDK ? "JDK" : "BoringSSL",
        Objects.toString(inputs.files().chain(), "a self-signed certificate"),
        expiry(identity),
        identity.fingerprint());
    if (expiry(identity).isBefore(Instant.now())) {
      LOG.warn("The certificate in {} has expired", inputs.files().chain());
    }
  }

  /** Clients may have pinned the earlier one, so only a new advertised name replaces it. */
  private KeyAndChain selfSigned(Inputs inputs, @Nullable Loaded earlier) throws IOException {
    boolean stillFits =
        earlier != null
            && earlier.inputs().files().chain() == null
            && earlier.inputs().advertised().equals(inputs.advertised());
    return earlier != null && stillFits
        ? earlier.identity()
        : SelfSigned.make(SelfSigned.names(gateway.settings().get(), machine));
  }

  @SuppressWarnings("JavaUtilDate") // The JDK gives nothing else.
  private static Instant expiry(KeyAndChain identity) {
    return identity.certificate().getNotAfter().toInstant();
  }
}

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

  private record Loaded(Inputs inputs, KeyAndChain keyAndChain, SslContext context) {}

  private final GatewayContext gateway;
  private final Supplier<List<LocalAddress>> localAddresses;
  private final SslProvider provider;
  private volatile Loaded current;
  private volatile @Nullable String reloadError;

  public ServerTls(
      GatewayContext gateway, Supplier<List<LocalAddress>> localAddresses, SslProvider provider)
      throws IOException {
    this.gateway = gateway;
    this.localAddresses = localAddresses;
    this.provider = provider;
    current = build(read(), null);
    Gauge.builder(
            "llq.gateway.tls.certificate.expiry.timestamp",
            () -> expiry(keyAndChain()).getEpochSecond())
        .description("When the certificate in use expires, in seconds since 1970")
        .baseUnit("seconds")
        .register(gateway.meters());
    Gauge.builder("llq.gateway.tls.reload.failing", () -> reloadError == null ? 0 : 1)
        .description("1 while the TLS files are unusable and the earlier certificate is kept")
        .register(gateway.meters());
  }

  /** Uses BoringSSL where its native library loads, and the JDK elsewhere. */
  public static ServerTls load(GatewayContext gateway, Supplier<List<LocalAddress>> localAddresses)
      throws ListenException {
    try {
      return new ServerTls(gateway, localAddresses, SslContext.defaultServerProvider());
    } catch (IOException e) {
      throw ListenException.of(e);
    }
  }

  public KeyAndChain keyAndChain() {
    return current.keyAndChain();
  }

  public SslHandler newHandler(ByteBufAllocator allocator) {
    SslHandler handler = current.context().newHandler(allocator);
    // ConnectionSetup enforces the handshake timeout and counts the drop.
    handler.setHandshakeTimeoutMillis(0);
    return handler;
  }

  public synchronized void reload() {
    try {
      Inputs inputs = read();
      if (!inputs.equals(current.inputs())) {
        current = build(inputs, current);
        logCertificate();
        CertificateWarnings.ofChain(
                keyAndChain(), String.valueOf(inputs.files().chain()), Instant.now())
            .forEach(LOG::warn);
      }
      reloadError = null;
    } catch (IOException e) {
      if (!Objects.equals(reloadError, e.getMessage())) {
        reloadError = e.getMessage();
        LOG.warn("Keeping the old certificate: {}", reloadError);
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
    KeyAndChain keyAndChain = inputs.files().keyAndChain();
    if (keyAndChain == null) {
      keyAndChain = selfSigned(inputs, earlier);
    }
    return new Loaded(inputs, keyAndChain, inputs.files().context(keyAndChain, provider));
  }

  /** Separate from loading, so that a failed start prints only its cause. */
  public synchronized void logCertificate() {
    Inputs inputs = current.inputs();
    KeyAndChain keyAndChain = keyAndChain();
    LOG.info(
        "TLS ({}) uses {}, valid until {}, SHA-256 fingerprint {}",
        provider == SslProvider.JDK ? "JDK" : "BoringSSL",
        Objects.toString(inputs.files().chain(), "a self-signed certificate"),
        expiry(keyAndChain),
        keyAndChain.fingerprint());
  }

  /** Clients may have pinned the earlier certificate, so only a new advertised name replaces it. */
  private KeyAndChain selfSigned(Inputs inputs, @Nullable Loaded earlier) throws IOException {
    boolean reusable =
        earlier != null
            && earlier.inputs().files().chain() == null
            && earlier.inputs().advertised().equals(inputs.advertised());
    return earlier != null && reusable
        ? earlier.keyAndChain()
        : SelfSigned.make(SelfSigned.names(gateway.settings().get(), localAddresses));
  }

  @SuppressWarnings("JavaUtilDate") // The JDK gives nothing else.
  private static Instant expiry(KeyAndChain keyAndChain) {
    return keyAndChain.certificate().getNotAfter().toInstant();
  }
}

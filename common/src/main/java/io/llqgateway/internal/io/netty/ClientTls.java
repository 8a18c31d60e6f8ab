package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.PemFile;
import io.llqgateway.internal.io.TlsPeer;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.util.FingerprintTrustManagerFactory;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Builds the TLS contexts of outgoing connections away from the loops, as that reads files. */
public final class ClientTls {
  /**
   * How long a context is reused. After that it is rebuilt, so that a changed file takes effect.
   */
  private static final long REUSE_NANOS = TimeUnit.SECONDS.toNanos(5);

  private record Entry(long madeNanos, CompletableFuture<SslContext> context) {
    boolean isExpired(long nowNanos) {
      return context.isCompletedExceptionally()
          || (context.isDone() && nowNanos - madeNanos > REUSE_NANOS);
    }
  }

  private record Trust(@Nullable Path authorities, @Nullable String pin) {
    static Trust of(TlsPeer peer) {
      return new Trust(peer.trustedCertificates(), peer.pin());
    }
  }

  private final Executor files;
  private final Map<Trust, Entry> entries = new HashMap<>();

  ClientTls(Executor files) {
    this.files = files;
  }

  /** Fails with an exception whose message is the reason. */
  synchronized CompletableFuture<SslContext> context(TlsPeer peer) {
    long now = System.nanoTime();
    entries.values().removeIf(entry -> entry.isExpired(now));
    return entries.computeIfAbsent(Trust.of(peer), trust -> new Entry(now, load(trust))).context();
  }

  private CompletableFuture<SslContext> load(Trust trust) {
    CompletableFuture<SslContext> result = new CompletableFuture<>();
    try {
      files.execute(
          () -> {
            try {
              result.complete(build(trust));
            } catch (IOException | RuntimeException e) {
              result.completeExceptionally(e);
            }
          });
    } catch (RejectedExecutionException e) {
      result.completeExceptionally(new IOException("the trusted certificates cannot be read now"));
    }
    return result;
  }

  /** A context that verifies the peer's certificate or pin. It may read a file. */
  public static SslContext build(TlsPeer peer) throws IOException {
    return build(Trust.of(peer));
  }

  private static SslContext build(Trust trust) throws IOException {
    SslContextBuilder builder =
        SslContextBuilder.forClient()
            .protocols("TLSv1.3", "TLSv1.2")
            .endpointIdentificationAlgorithm("HTTPS");
    if (trust.pin != null) {
      builder
          .endpointIdentificationAlgorithm(null)
          .trustManager(
              FingerprintTrustManagerFactory.builder("SHA-256").fingerprints(trust.pin).build());
    } else if (trust.authorities != null) {
      builder.trustManager(PemFile.read(trust.authorities).certificates());
    }
    return builder.build();
  }
}

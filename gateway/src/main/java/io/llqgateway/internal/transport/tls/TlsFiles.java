package io.llqgateway.internal.transport.tls;

import io.llqgateway.internal.io.PemFile;
import io.llqgateway.internal.io.TextDecoding;
import io.llqgateway.internal.io.netty.ErrorMessages;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.netty.handler.ssl.ApplicationProtocolConfig;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.OpenSslSessionContext;
import io.netty.handler.ssl.OpenSslSessionTicketKey;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The contents of the TLS files. Two values are equal if no file has changed between the reads. */
public record TlsFiles(
    @Nullable PemFile chain,
    @Nullable PemFile key,
    @Nullable PemFile clientCa,
    @Nullable PemFile password) {
  /** Resumption is by ticket; this cache serves only TLS 1.2 clients that take none. */
  private static final int CACHED_SESSIONS = 256;

  /** Clients that offer no protocol, or others only, are served too. */
  private static final ApplicationProtocolConfig ALPN =
      new ApplicationProtocolConfig(
          ApplicationProtocolConfig.Protocol.ALPN,
          ApplicationProtocolConfig.SelectorFailureBehavior.NO_ADVERTISE,
          ApplicationProtocolConfig.SelectedListenerFailureBehavior.ACCEPT,
          "dot");

  public static TlsFiles read(Settings settings) throws IOException {
    PemFile chain = read(settings.get(Options.TLS_CERT));
    PemFile key = read(settings.get(Options.TLS_KEY));
    if (chain == null && key != null) {
      throw new IOException("--tls-key is set, but --tls-cert is not");
    }
    return new TlsFiles(
        chain,
        key == null ? chain : key,
        read(settings.get(Options.TLS_CLIENT_CA)),
        read(settings.get(Options.TLS_PASSWORD_FILE)));
  }

  private static @Nullable PemFile read(Optional<Path> path) throws IOException {
    return path.isPresent() ? PemFile.read(path.get()) : null;
  }

  /** Null if no certificate is configured. */
  @Nullable KeyAndChain keyAndChain() throws IOException {
    String firstLine =
        password == null
            ? null
            : TextDecoding.decode(password.bytes()).lines().findFirst().orElse("");
    return chain == null || key == null ? null : KeyAndChain.read(chain, key, firstLine);
  }

  public void validate() throws IOException {
    KeyAndChain keyAndChain = keyAndChain();
    if (keyAndChain != null) {
      context(keyAndChain, SslContext.defaultServerProvider());
    } else if (clientCa != null) {
      clientCa.certificates();
    }
  }

  SslContext context(KeyAndChain keyAndChain, SslProvider provider) throws IOException {
    SslContextBuilder builder =
        SslContextBuilder.forServer(keyAndChain.key(), keyAndChain.chain())
            .sslProvider(provider)
            .protocols("TLSv1.3", "TLSv1.2")
            .applicationProtocolConfig(ALPN)
            .sessionCacheSize(CACHED_SESSIONS)
            // The store never leaves memory, and PKCS#12 would spend long on encrypting it.
            .keyStoreType("JKS");
    if (clientCa == null) {
      // Left unset, the JDK's whole trust store would be loaded for nothing.
      builder.trustManager(keyAndChain.certificate());
    } else {
      builder.trustManager(clientCa.certificates()).clientAuth(ClientAuth.REQUIRE);
    }
    SslContext context;
    try {
      context = builder.build();
    } catch (IOException | IllegalArgumentException e) {
      throw new IOException("the certificate cannot be used: " + ErrorMessages.describe(e), e);
    }
    if (context.sessionContext() instanceof OpenSslSessionContext sessions) {
      // With no keys given, BoringSSL makes and rotates its own.
      sessions.setTicketKeys(new OpenSslSessionTicketKey[0]);
    }
    return context;
  }
}

package io.llqgateway.internal.io;

import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * What a server's certificate must prove.
 *
 * @param name the host name or address literal that it must be valid for
 * @param trustedCertificates a PEM file, or null for the JDK's trust store
 * @param pin the SHA-256 fingerprint, in hexadecimal, of the one certificate to accept. It takes
 *     the place of every other check.
 */
public record TlsPeer(String name, @Nullable Path trustedCertificates, @Nullable String pin) {
  /** How the reason begins when a connection ends because the certificate fails this check. */
  public static final String UNTRUSTED = "the server's certificate is not accepted";

  public TlsPeer(String name, @Nullable Path trustedCertificates) {
    this(name, trustedCertificates, null);
  }
}

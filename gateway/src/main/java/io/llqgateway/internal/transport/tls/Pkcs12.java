package io.llqgateway.internal.transport.tls;

import io.llqgateway.internal.io.PemFile;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import org.bouncycastle.asn1.pkcs.Pfx;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.jspecify.annotations.Nullable;

/** Reads a key with its certificates from a PKCS#12 file (RFC 7292). */
final class Pkcs12 {
  private Pkcs12() {}

  static boolean isIn(PemFile file) {
    try {
      return file.isDer() && Pfx.getInstance(file.bytes()) != null;
    } catch (RuntimeException e) {
      return false;
    }
  }

  /** Without a password, the empty one is tried. */
  static KeyAndChain read(PemFile file, @Nullable String password) throws IOException {
    char[] secret = Objects.requireNonNullElse(password, "").toCharArray();
    List<KeyStore.PrivateKeyEntry> entries = new ArrayList<>();
    try {
      // The JDK takes only ASCII passwords.
      KeyStore store =
          password == null || password.matches("[ -~]*")
              ? KeyStore.getInstance("PKCS12")
              : KeyStore.getInstance("PKCS12", new BouncyCastleProvider());
      store.load(new ByteArrayInputStream(file.bytes()), secret);
      for (String alias : Collections.list(store.aliases())) {
        if (store.getKey(alias, secret) instanceof PrivateKey key
            && store.getCertificate(alias) != null) {
          entries.add(new KeyStore.PrivateKeyEntry(key, store.getCertificateChain(alias)));
        }
      }
    } catch (IOException | GeneralSecurityException | RuntimeException e) {
      throw file.fault(
          password == null
              ? "is PKCS#12 with a password; " + PrivateKeys.PASSWORD_HINT
              : PrivateKeys.WRONG_PASSWORD);
    }
    if (entries.size() != 1) {
      throw file.fault(
          "holds "
              + entries.size()
              + " encrypted keys with a certificate; export exactly one, or convert it with 'openssl pkcs12 -nodes'");
    }
    KeyStore.PrivateKeyEntry entry = entries.get(0);
    return new KeyAndChain(
        PrivateKeys.toJdk(file, PrivateKeyInfo.getInstance(entry.getPrivateKey().getEncoded())),
        Arrays.stream(entry.getCertificateChain()).map(X509Certificate.class::cast).toList());
  }
}

package io.llqgateway.internal.transport.tls;

import io.llqgateway.internal.io.PemFile;
import io.llqgateway.internal.io.netty.ErrorMessages;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A private key with its certificate chain. */
public record KeyAndChain(PrivateKey key, List<X509Certificate> chain) {
  static KeyAndChain read(PemFile chainFile, PemFile keyFile, @Nullable String password)
      throws IOException {
    KeyAndChain bundle = Pkcs12.isIn(chainFile) ? Pkcs12.read(chainFile, password) : null;
    if (bundle != null && keyFile.equals(chainFile)) {
      return bundle;
    }
    List<X509Certificate> certificates = bundle != null ? bundle.chain() : chainFile.certificates();
    PrivateKey key =
        Pkcs12.isIn(keyFile)
            ? Pkcs12.read(keyFile, password).key()
            : PrivateKeys.read(keyFile, password);
    for (int i = 0; i < certificates.size(); i++) {
      KeyAndChain candidate =
          new KeyAndChain(key, i == 0 ? certificates : startingAt(i, certificates));
      if (candidate.keyMatches()) {
        return candidate;
      }
    }
    throw keyFile.fault(
        "holds a key that does not match the first certificate in "
            + chainFile.path()
            + (certificates.size() > 1 ? ", nor any other" : ""));
  }

  /** The certificate at the index, its issuers in order (RFC 5246 §7.4.2), and then the rest. */
  private static List<X509Certificate> startingAt(int index, List<X509Certificate> certificates) {
    List<X509Certificate> rest = new ArrayList<>(certificates);
    List<X509Certificate> chain = new ArrayList<>();
    for (int next = index; next >= 0; ) {
      X509Certificate certificate = rest.remove(next);
      chain.add(certificate);
      next =
          rest.stream()
              .map(X509Certificate::getSubjectX500Principal)
              .toList()
              .indexOf(certificate.getIssuerX500Principal());
    }
    chain.addAll(rest);
    return chain;
  }

  private boolean keyMatches() throws IOException {
    if (!key.getAlgorithm().equals(certificate().getPublicKey().getAlgorithm())) {
      return false;
    }
    byte[] signed;
    Signature signature;
    try {
      signature =
          Signature.getInstance(
              key.getAlgorithm().equals("EC") ? "SHA256withECDSA" : "SHA256withRSA");
      signature.initSign(key);
      signed = signature.sign();
    } catch (GeneralSecurityException e) {
      throw new IOException("the private key cannot sign: " + ErrorMessages.describe(e), e);
    }
    try {
      signature.initVerify(certificate().getPublicKey());
      return signature.verify(signed);
    } catch (GeneralSecurityException e) {
      return false;
    }
  }

  public X509Certificate certificate() {
    return chain.get(0);
  }

  /** SHA-256, written as OpenSSL writes it. */
  public String fingerprint() {
    try {
      byte[] digest = MessageDigest.getInstance("SHA-256").digest(certificate().getEncoded());
      return HexFormat.ofDelimiter(":").withUpperCase().formatHex(digest);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("the certificate cannot be hashed", e);
    }
  }

  /** Leaves out the key. */
  @Override
  public String toString() {
    return fingerprint();
  }
}

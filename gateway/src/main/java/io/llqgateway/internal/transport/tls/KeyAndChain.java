package io.llqgateway.internal.transport.tls;

import io.llqgateway.internal.io.netty.ErrorMessages;
import io.llqgateway.internal.io.netty.PemFile;
import java.io.IOException;
import java.io.StringReader;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.MessageDigest;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;

/**
 * A private key with its certificate chain. Bouncy Castle only reads the formats: its provider is
 * slow to start, so the JDK does the cryptography.
 */
public record KeyAndChain(PrivateKey key, List<X509Certificate> chain) {
  private static final Pattern KEY_START =
      Pattern.compile("-----BEGIN (?:(?:RSA|EC|ENCRYPTED) )?PRIVATE KEY-----");
  private static final Pattern ENCRYPTED =
      Pattern.compile("BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED");
  private static final Map<ASN1ObjectIdentifier, String> ALGORITHMS =
      Map.of(PKCSObjectIdentifiers.rsaEncryption, "RSA", X9ObjectIdentifiers.id_ecPublicKey, "EC");

  static KeyAndChain read(PemFile chainFile, PemFile keyFile) throws IOException {
    List<X509Certificate> chain = chainFile.certificates();
    KeyAndChain keyAndChain = new KeyAndChain(readKey(keyFile), chain);
    if (!keyAndChain.keyMatches()) {
      throw keyFile.fault(
          "holds a key that does not match the first certificate in " + chainFile.path());
    }
    return keyAndChain;
  }

  private static PrivateKey readKey(PemFile file) throws IOException {
    Matcher start = KEY_START.matcher(file.text());
    if (!start.find()) {
      throw file.fault("holds no PEM private key (PKCS#8, PKCS#1 or SEC1)");
    }
    if (ENCRYPTED.matcher(file.text()).find()) {
      throw file.fault("holds an encrypted key; decrypt it with 'openssl pkey'");
    }
    String block = file.text().substring(start.start()).replaceAll("(?m)^[ \\t]+", "");
    try (PEMParser parser = new PEMParser(new StringReader(block))) {
      Object parsed = parser.readObject();
      PrivateKeyInfo info =
          parsed instanceof PEMKeyPair pair ? pair.getPrivateKeyInfo() : (PrivateKeyInfo) parsed;
      String algorithm = ALGORITHMS.get(info.getPrivateKeyAlgorithm().getAlgorithm());
      if (algorithm != null) {
        return KeyFactory.getInstance(algorithm)
            .generatePrivate(new PKCS8EncodedKeySpec(info.getEncoded()));
      }
    } catch (IOException | GeneralSecurityException | RuntimeException e) {
      throw file.fault("holds a damaged private key");
    }
    throw file.fault("holds a key that is neither RSA nor EC");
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

package io.llqgateway.internal.transport.tls;

import io.llqgateway.internal.io.PemFile;
import java.io.IOException;
import java.io.StringReader;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.openssl.PEMEncryptedKeyPair;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.jcajce.JceOpenSSLPKCS8DecryptorProviderBuilder;
import org.bouncycastle.openssl.jcajce.JcePEMDecryptorProviderBuilder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.pkcs.PKCS8EncryptedPrivateKeyInfo;
import org.bouncycastle.pkcs.PKCSException;
import org.jspecify.annotations.Nullable;

/**
 * Reads a private key in PEM or DER. Bouncy Castle's provider is slow to start, so it is used only
 * to decrypt, and the result is the JDK's.
 */
final class PrivateKeys {
  static final String PASSWORD_HINT =
      "put its password in a file, and name that in tls-password-file";
  static final String WRONG_PASSWORD = "does not open with the password in tls-password-file";

  private static final Pattern KEY_START =
      Pattern.compile("-----BEGIN (?:(?:RSA|EC|ENCRYPTED) )?PRIVATE KEY-----");
  private static final Map<ASN1ObjectIdentifier, String> ALGORITHMS =
      Map.of(PKCSObjectIdentifiers.rsaEncryption, "RSA", X9ObjectIdentifiers.id_ecPublicKey, "EC");

  private PrivateKeys() {}

  static PrivateKey read(PemFile file, @Nullable String password) throws IOException {
    Object parsed = file.isDer() ? parseDer(file) : parsePem(file);
    if (parsed instanceof PKCS8EncryptedPrivateKeyInfo || parsed instanceof PEMEncryptedKeyPair) {
      if (password == null) {
        throw file.fault("holds an encrypted key; " + PASSWORD_HINT);
      }
      try {
        parsed = decrypt(parsed, password.toCharArray());
      } catch (IOException | OperatorCreationException | PKCSException | RuntimeException e) {
        throw file.fault(WRONG_PASSWORD);
      }
    }
    return toJdk(
        file,
        parsed instanceof PEMKeyPair pair ? pair.getPrivateKeyInfo() : (PrivateKeyInfo) parsed);
  }

  static PrivateKey toJdk(PemFile file, PrivateKeyInfo info) throws IOException {
    String algorithm = ALGORITHMS.get(info.getPrivateKeyAlgorithm().getAlgorithm());
    if (algorithm == null) {
      throw file.fault("holds a key that is neither RSA nor EC");
    }
    try {
      return KeyFactory.getInstance(algorithm)
          .generatePrivate(new PKCS8EncodedKeySpec(info.getEncoded()));
    } catch (GeneralSecurityException | RuntimeException e) {
      throw file.fault("holds a damaged private key");
    }
  }

  private static Object parsePem(PemFile file) throws IOException {
    String text = file.text();
    Matcher start = KEY_START.matcher(text);
    if (!start.find()) {
      throw file.fault(
          "holds no PEM private key (PKCS#8, PKCS#1 or SEC1); name the key's file in tls-key");
    }
    try {
      return parseBlock(text.substring(start.start()).replaceAll("(?m)^[ \\t]+", ""));
    } catch (IOException | RuntimeException e) {
      throw file.fault("holds a damaged private key");
    }
  }

  /** DER has no label, so each is tried. */
  private static Object parseDer(PemFile file) throws IOException {
    String body = Base64.getMimeEncoder().encodeToString(file.bytes());
    for (String kind : List.of("", "RSA ", "EC ", "ENCRYPTED ")) {
      try {
        return parseBlock(
            "-----BEGIN %1$sPRIVATE KEY-----\n%2$s\n-----END %1$sPRIVATE KEY-----\n"
                .formatted(kind, body));
      } catch (IOException | RuntimeException e) {
        // It is not of this kind.
      }
    }
    throw file.fault("holds no private key in PEM, DER or PKCS#12; name the key's file in tls-key");
  }

  private static Object parseBlock(String pem) throws IOException {
    try (PEMParser parser = new PEMParser(new StringReader(pem))) {
      return Objects.requireNonNull(parser.readObject());
    }
  }

  private static Object decrypt(Object encrypted, char[] password)
      throws IOException, OperatorCreationException, PKCSException {
    Provider provider = new BouncyCastleProvider();
    if (encrypted instanceof PEMEncryptedKeyPair pair) {
      return pair.decryptKeyPair(
          new JcePEMDecryptorProviderBuilder().setProvider(provider).build(password));
    }
    return ((PKCS8EncryptedPrivateKeyInfo) encrypted)
        .decryptPrivateKeyInfo(
            new JceOpenSSLPKCS8DecryptorProviderBuilder().setProvider(provider).build(password));
  }
}

package io.llqgateway.internal.transport.tls;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.PemFile;
import io.llqgateway.internal.io.netty.ErrorMessages;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.transport.socket.LocalAddress;
import java.io.IOException;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.SecureRandom;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Date;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import org.bouncycastle.asn1.DEROctetString;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.ExtendedKeyUsage;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.bouncycastle.operator.ContentSigner;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;

/** Makes a certificate for a gateway that has none configured. The key is kept only in memory. */
final class SelfSigned {
  /** The longest life that Apple's systems accept. */
  private static final Duration VALIDITY = Duration.ofDays(825);

  private static final Duration CLOCK_SKEW = Duration.ofDays(1);

  private SelfSigned() {}

  /** The names and address literals by which clients may reach a gateway with these settings. */
  static Set<String> names(Settings settings, Supplier<List<LocalAddress>> localAddresses) {
    Set<String> names = new LinkedHashSet<>(List.of("localhost", "127.0.0.1", "::1"));
    List<HostPort> listenAddresses = new ArrayList<>(settings.get(Options.TLS_LISTEN));
    listenAddresses.addAll(settings.get(Options.LISTEN));
    for (HostPort hostPort : listenAddresses) {
      InetSocketAddress literal = hostPort.literal();
      if (literal != null && literal.getAddress().isAnyLocalAddress()) {
        localAddresses.get().stream()
            .map(local -> IpEndpoint.of(local.address(), 0).host())
            .forEach(names::add);
      } else {
        names.add(hostPort.host());
      }
    }
    settings.get(Options.ADVERTISE).ifPresent(name -> names.add(name.toString()));
    return names;
  }

  @SuppressWarnings("JavaUtilDate") // The library takes nothing else.
  static KeyAndChain make(Set<String> names) throws IOException {
    try {
      KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
      generator.initialize(256);
      KeyPair keys = generator.generateKeyPair();
      X500Name subject = new X500Name("CN=llq-gateway");
      Instant start = Instant.now().minus(CLOCK_SKEW);
      GeneralName[] alternativeNames =
          names.stream()
              .map(SelfSigned::alternativeName)
              .flatMap(Optional::stream)
              .distinct()
              .toArray(GeneralName[]::new);
      // No provider is named, so the JDK signs: Bouncy Castle's provider is slow to start.
      ContentSigner signer =
          new JcaContentSignerBuilder("SHA256withECDSA").build(keys.getPrivate());
      byte[] der =
          new X509v3CertificateBuilder(
                  subject,
                  new BigInteger(127, new SecureRandom()),
                  Date.from(start),
                  Date.from(start.plus(VALIDITY)),
                  subject,
                  SubjectPublicKeyInfo.getInstance(keys.getPublic().getEncoded()))
              .addExtension(
                  Extension.subjectAlternativeName, false, new GeneralNames(alternativeNames))
              .addExtension(
                  Extension.extendedKeyUsage,
                  false,
                  new ExtendedKeyUsage(KeyPurposeId.id_kp_serverAuth))
              .build(signer)
              .getEncoded();
      return new KeyAndChain(keys.getPrivate(), List.of(PemFile.parseCertificate(der)));
    } catch (GeneralSecurityException | OperatorCreationException e) {
      throw new IOException(
          "cannot make a self-signed certificate: " + ErrorMessages.describe(e), e);
    }
  }

  /** A DNS name that is no host name cannot stand in a certificate (RFC 5280 §4.2.1.6). */
  private static Optional<GeneralName> alternativeName(String name) {
    InetAddress address = IpLiterals.parse(name);
    if (address != null) {
      return Optional.of(
          new GeneralName(GeneralName.iPAddress, new DEROctetString(address.getAddress())));
    }
    return Optional.of(name.replaceFirst("\\.$", ""))
        .filter(host -> host.matches("[A-Za-z0-9][A-Za-z0-9.-]*"))
        .map(host -> new GeneralName(GeneralName.dNSName, host));
  }
}

package io.llqgateway.internal.transport.tls;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.netty.ErrorMessages;
import io.llqgateway.internal.io.netty.PemFile;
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
import java.security.Signature;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Date;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.DERBitString;
import org.bouncycastle.asn1.DEROctetString;
import org.bouncycastle.asn1.DERSequence;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.ExtendedKeyUsage;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.Extensions;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.asn1.x509.TBSCertificate;
import org.bouncycastle.asn1.x509.Time;
import org.bouncycastle.asn1.x509.V3TBSCertificateGenerator;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;

/** Makes the certificate of a gateway that was given none. Its key never leaves memory. */
final class SelfSigned {
  /** The longest life that Apple's systems accept. */
  private static final Duration LIFE = Duration.ofDays(825);

  private static final Duration CLOCK_SKEW = Duration.ofDays(1);

  private SelfSigned() {}

  /** The names and address literals by which clients may reach a gateway with these settings. */
  static Set<String> names(Settings settings, Supplier<List<LocalAddress>> machine) {
    Set<String> names = new LinkedHashSet<>(List.of("localhost", "127.0.0.1", "::1"));
    List<HostPort> places = new ArrayList<>(settings.get(Options.TLS_LISTEN));
    places.addAll(settings.get(Options.LISTEN));
    for (HostPort place : places) {
      InetSocketAddress literal = place.literal();
      if (literal != null && literal.getAddress().isAnyLocalAddress()) {
        machine.get().stream()
            .map(local -> IpEndpoint.of(local.address(), 0).host())
            .forEach(names::add);
      } else {
        names.add(place.host());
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
      AlgorithmIdentifier algorithm =
          new AlgorithmIdentifier(X9ObjectIdentifiers.ecdsa_with_SHA256);
      X500Name subject = new X500Name("CN=llq-gateway");
      Instant start = Instant.now().minus(CLOCK_SKEW);
      V3TBSCertificateGenerator fields = new V3TBSCertificateGenerator();
      fields.setSerialNumber(new ASN1Integer(new BigInteger(127, new SecureRandom())));
      fields.setSignature(algorithm);
      fields.setIssuer(subject);
      fields.setSubject(subject);
      fields.setStartDate(new Time(Date.from(start)));
      fields.setEndDate(new Time(Date.from(start.plus(LIFE))));
      fields.setSubjectPublicKeyInfo(
          SubjectPublicKeyInfo.getInstance(keys.getPublic().getEncoded()));
      fields.setExtensions(extensions(names));
      TBSCertificate content = fields.generateTBSCertificate();

      Signature signature = Signature.getInstance("SHA256withECDSA");
      signature.initSign(keys.getPrivate());
      signature.update(content.getEncoded());
      ASN1Encodable[] parts = {content, algorithm, new DERBitString(signature.sign())};
      byte[] der = new DERSequence(parts).getEncoded();
      return new KeyAndChain(keys.getPrivate(), List.of(PemFile.parseCertificate(der)));
    } catch (GeneralSecurityException e) {
      throw new IOException(
          "cannot make a self-signed certificate: " + ErrorMessages.describe(e), e);
    }
  }

  private static Extensions extensions(Set<String> names) throws IOException {
    GeneralName[] subjects =
        names.stream()
            .map(SelfSigned::subject)
            .flatMap(Optional::stream)
            .distinct()
            .toArray(GeneralName[]::new);
    return new Extensions(
        new Extension[] {
          new Extension(
              Extension.subjectAlternativeName, false, new GeneralNames(subjects).getEncoded()),
          new Extension(
              Extension.extendedKeyUsage,
              false,
              new ExtendedKeyUsage(KeyPurposeId.id_kp_serverAuth).getEncoded())
        });
  }

  /** A DNS name that is no host name cannot stand in a certificate (RFC 5280 §4.2.1.6). */
  private static Optional<GeneralName> subject(String name) {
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

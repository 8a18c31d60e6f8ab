package io.llqgateway.internal.io;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A file of certificates or keys, in PEM (RFC 7468) or in a binary form. Each exception's message
 * is one line that names the file.
 *
 * @param contents one character for each byte, so that equal files make equal values
 */
public record PemFile(Path path, String contents) {
  private static final int MAX_BYTES = 4 << 20;
  private static final char DER_SEQUENCE = 0x30;
  private static final Pattern CERTIFICATE =
      Pattern.compile(
          "-----BEGIN ((?:X509 |TRUSTED )?CERTIFICATE|PKCS7)-----([^-]*)(-----END \\1-----)?");

  public static PemFile read(Path path) throws IOException {
    byte[] bytes;
    try (InputStream in = Files.newInputStream(path)) {
      bytes = in.readNBytes(MAX_BYTES + 1);
    } catch (IOException e) {
      throw new IOException("cannot read " + path + ": " + FileErrors.describe(e), e);
    }
    PemFile file = new PemFile(path, new String(bytes, StandardCharsets.ISO_8859_1));
    if (bytes.length > MAX_BYTES) {
      throw file.fault("is too large to be a PEM file");
    }
    return file;
  }

  public byte[] bytes() {
    return contents.getBytes(StandardCharsets.ISO_8859_1);
  }

  /**
   * PEM is ASCII, so UTF-16 differs only by its zero bytes. A copy from JSON has escaped line ends.
   */
  public String text() {
    return contents.replace("\0", "").replace("\\r", "").replace("\\n", "\n");
  }

  /** Whether the file is binary ASN.1: a certificate, a key, PKCS#7 or PKCS#12. */
  public boolean isDer() {
    return !contents.isEmpty()
        && contents.charAt(0) == DER_SEQUENCE
        && !text().contains("-----BEGIN ");
  }

  /**
   * The certificates in the order of the file; at least one. Text between PEM blocks is ignored.
   */
  public List<X509Certificate> certificates() throws IOException {
    if (isDer()) {
      try {
        return parseCertificates(bytes());
      } catch (CertificateException e) {
        throw fault("holds no certificate in PEM, DER or PKCS#7");
      }
    }
    List<X509Certificate> certificates = new ArrayList<>();
    Matcher block = CERTIFICATE.matcher(text());
    while (block.find()) {
      if (block.group(3) == null) {
        throw fault("holds a certificate that is cut short");
      }
      try {
        byte[] der = Base64.getMimeDecoder().decode(block.group(2));
        certificates.addAll(
            block.group(1).equals("PKCS7")
                ? parseCertificates(der)
                : List.of(parseCertificate(der)));
      } catch (CertificateException | IllegalArgumentException e) {
        throw fault("holds a damaged certificate (number " + (certificates.size() + 1) + ")");
      }
    }
    if (certificates.isEmpty()) {
      throw fault("holds no PEM certificate" + whatItHolds());
    }
    return certificates;
  }

  private String whatItHolds() {
    if (text().contains("CERTIFICATE REQUEST-----")) {
      return ", only a request for one; name the file that the authority returned";
    }
    if (text().contains("PRIVATE KEY-----")) {
      return ", only a private key";
    }
    // Five hyphens in base64, as in a Kubernetes Secret.
    return text().startsWith("LS0tLS") ? ", but PEM in base64; decode it with 'base64 -d'" : "";
  }

  private static List<X509Certificate> parseCertificates(byte[] der) throws CertificateException {
    List<X509Certificate> certificates =
        CertificateFactory.getInstance("X.509")
            .generateCertificates(new ByteArrayInputStream(der))
            .stream()
            .map(X509Certificate.class::cast)
            .toList();
    if (certificates.isEmpty()) {
      throw new CertificateException("no certificate");
    }
    return certificates;
  }

  public static X509Certificate parseCertificate(byte[] der) throws CertificateException {
    return (X509Certificate)
        CertificateFactory.getInstance("X.509").generateCertificate(new ByteArrayInputStream(der));
  }

  public IOException fault(String predicate) {
    return new IOException(path + " " + predicate);
  }

  /** Leaves out the contents, which may hold a key. */
  @Override
  public String toString() {
    return path.toString();
  }
}

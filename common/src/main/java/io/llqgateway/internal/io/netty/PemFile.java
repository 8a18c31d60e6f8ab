package io.llqgateway.internal.io.netty;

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

/** The text of a PEM file (RFC 7468). Each exception's message is one line that names the file. */
public record PemFile(Path path, String text) {
  private static final int MAX_BYTES = 4 << 20;
  private static final Pattern CERTIFICATE =
      Pattern.compile("-----BEGIN CERTIFICATE-----([^-]*)(-----END CERTIFICATE-----)?");

  public static PemFile read(Path path) throws IOException {
    byte[] bytes;
    try (InputStream in = Files.newInputStream(path)) {
      bytes = in.readNBytes(MAX_BYTES + 1);
    } catch (IOException e) {
      throw new IOException("cannot read " + path + ": " + ErrorMessages.describe(e), e);
    }
    // PEM is ASCII, so UTF-16 differs only by its zero bytes. Text between blocks is ignored.
    PemFile file =
        new PemFile(path, new String(bytes, StandardCharsets.ISO_8859_1).replace("\0", ""));
    if (bytes.length > MAX_BYTES) {
      throw file.fault("is too large to be a PEM file");
    }
    return file;
  }

  /** The certificates in the order of the file; at least one. */
  public List<X509Certificate> certificates() throws IOException {
    List<X509Certificate> certificates = new ArrayList<>();
    Matcher block = CERTIFICATE.matcher(text);
    while (block.find()) {
      if (block.group(2) == null) {
        throw fault("holds a certificate that is cut short");
      }
      try {
        certificates.add(parseCertificate(Base64.getMimeDecoder().decode(block.group(1))));
      } catch (CertificateException | IllegalArgumentException e) {
        throw fault("holds a damaged certificate (number " + (certificates.size() + 1) + ")");
      }
    }
    if (certificates.isEmpty()) {
      throw fault("holds no PEM certificate");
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

  /** Leaves out the text, which may hold a key. */
  @Override
  public String toString() {
    return path.toString();
  }
}

package io.llqgateway.internal.transport.tls;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.PemFile;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import java.io.IOException;
import java.nio.file.Path;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** Finds certificates that load, but that peers will refuse. */
public final class CertificateWarnings {
  private CertificateWarnings() {}

  /** Reads the files that the settings name. This blocks. */
  public static List<String> of(Settings settings, Instant now) throws IOException {
    List<String> warnings = new ArrayList<>();
    Set<Path> authorities = new LinkedHashSet<>();
    if (!settings.get(Options.TLS_LISTEN).isEmpty()) {
      TlsFiles files = TlsFiles.read(settings);
      KeyAndChain own = files.keyAndChain();
      if (own != null) {
        warnings.addAll(ofChain(own, String.valueOf(files.chain()), now));
        Optional<DnsName> name = settings.get(Options.ADVERTISE);
        if (name.isPresent() && !covers(own.certificate(), name.get())) {
          warnings.add(
              "the certificate in "
                  + files.chain()
                  + " does not list the advertised name "
                  + name.get()
                  + ", so clients that check it will refuse it");
        }
      }
      settings.get(Options.TLS_CLIENT_CA).ifPresent(authorities::add);
    }
    settings.get(Options.DISCOVERED_CA).ifPresent(authorities::add);
    settings
        .get(Options.UPSTREAM)
        .forEach(upstream -> Optional.ofNullable(upstream.url().ca()).ifPresent(authorities::add));
    for (Path file : authorities) {
      // A bundle may well hold some old authorities beside the one in use.
      List<Optional<String>> faults =
          PemFile.read(file).certificates().stream().map(each -> dateFault(each, now)).toList();
      if (faults.stream().allMatch(Optional::isPresent)) {
        warnings.add("the certificate in " + file + " " + faults.get(0).orElseThrow());
      }
    }
    return warnings;
  }

  static List<String> ofChain(KeyAndChain own, String file, Instant now) {
    List<String> warnings = new ArrayList<>();
    for (int i = 0; i < own.chain().size(); i++) {
      String which = i == 0 ? "the certificate" : "certificate " + (i + 1) + " of the chain";
      dateFault(own.chain().get(i), now)
          .ifPresent(fault -> warnings.add(which + " in " + file + " " + fault));
    }
    return warnings;
  }

  @SuppressWarnings("JavaUtilDate") // The JDK gives nothing else.
  private static Optional<String> dateFault(X509Certificate certificate, Instant now) {
    Instant start = certificate.getNotBefore().toInstant();
    Instant end = certificate.getNotAfter().toInstant();
    if (now.isAfter(end)) {
      return Optional.of("has expired, at " + end + "; renew it");
    }
    return now.isBefore(start)
        ? Optional.of("is not yet valid, until " + start + "; check this machine's clock")
        : Optional.empty();
  }

  /** Only the alternative names count, and a wildcard stands for one label (RFC 9525 §6.3). */
  private static boolean covers(X509Certificate certificate, DnsName name) {
    Collection<List<?>> listed;
    try {
      listed = certificate.getSubjectAlternativeNames();
    } catch (CertificateParsingException e) {
      return false;
    }
    return listed != null
        && listed.stream()
            .map(entry -> entry.get(1) + ".")
            .anyMatch(
                each ->
                    each.equalsIgnoreCase(name.toString())
                        || each.equalsIgnoreCase("*." + name.parent()));
  }
}

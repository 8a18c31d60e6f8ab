package io.llqgateway.it.peers;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** A self-signed certificate and its key, in PEM files that OpenSSL wrote. */
public record Certificate(Path chain, Path key) {
  /** Writes {@code STEM.pem} and {@code STEM.key}, valid for 127.0.0.1, ::1 and the names. */
  public static Certificate make(Path stem, String... names) {
    Certificate made = new Certificate(Path.of(stem + ".pem"), Path.of(stem + ".key"));
    String hosts = Stream.of(names).map(name -> ",DNS:" + name).collect(Collectors.joining());
    String request =
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 90";
    List<String> words = new ArrayList<>(List.of(request.split(" ", -1)));
    words.addAll(List.of("-subj", "/CN=" + stem.getFileName()));
    words.addAll(List.of("-addext", "subjectAltName=IP:127.0.0.1,IP:::1" + hosts));
    words.addAll(List.of("-out", made.chain.toString(), "-keyout", made.key.toString()));
    Command.run(words.toArray(String[]::new)).succeeded();
    return made;
  }

  /** The JDK's TLS, trusting this certificate alone. */
  public SSLContext trusted() {
    try (InputStream pem = Files.newInputStream(chain)) {
      KeyStore store = KeyStore.getInstance("PKCS12");
      store.load(null, null);
      store.setCertificateEntry(
          "server", CertificateFactory.getInstance("X.509").generateCertificate(pem));
      TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
      trust.init(store);
      SSLContext context = SSLContext.getInstance("TLS");
      context.init(null, trust.getTrustManagers(), null);
      return context;
    } catch (IOException | GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }
}

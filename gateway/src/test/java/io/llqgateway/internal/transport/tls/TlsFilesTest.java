package io.llqgateway.internal.transport.tls;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.io.netty.Openssl;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.transport.Listeners;
import io.llqgateway.internal.transport.socket.ListenException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TlsFilesTest {
  @TempDir static Path directory;

  @BeforeAll
  static void makeFiles() throws Exception {
    Openssl openssl = new Openssl(directory);
    openssl.certificate("ec", "");
    openssl.certificate("other", "");
    openssl.certificate("rsa", "-newkey rsa:2048");
    openssl.certificate("ed", "-newkey ed25519");
    openssl.run("rsa -in rsa.key -traditional -out pkcs1.key");
    openssl.run("ec -in ec.key -out sec1.key");
    openssl.run("pkey -in ec.key -aes128 -passout pass:test -out locked8.key");
    openssl.run("ec -in ec.key -aes128 -passout pass:test -out locked1.key");
    openssl.run("x509 -in ec.pem -outform der -out ec.der");
    openssl.run("pkey -in ec.key -outform der -out sec1.der");
    openssl.run("rsa -in rsa.key -traditional -outform der -out pkcs1.der");
    openssl.run("pkcs8 -topk8 -nocrypt -in ec.key -outform der -out pkcs8.der");
    openssl.run("pkcs8 -topk8 -in ec.key -passout pass:test -outform der -out locked8.der");
    openssl.run("crl2pkcs7 -nocrl -certfile ec.pem -out ec.p7b");
    openssl.run("x509 -in ec.pem -addtrust serverAuth -out trusted.pem");
    Files.writeString(directory.resolve("test"), "test\r\n");
    Files.writeString(directory.resolve("umlaut"), "Tür\n");
    openssl.run("pkcs12 -export -in ec.pem -inkey ec.key -passout pass: -out open.p12");
    openssl.run("pkcs12 -export -in ec.pem -inkey ec.key -passout pass:test -out locked.p12");
    openssl.run("pkcs12 -export -in ec.pem -inkey ec.key -passout file:umlaut -out umlaut.p12");
    Files.writeString(directory.resolve("reversed.pem"), text("other.pem") + text("ec.pem"));
    String both =
        openssl.run("ecparam -name prime256v1")
            + text("sec1.key")
            + "a note\n"
            + text("ec.pem")
            + text("other.pem");
    Files.writeString(directory.resolve("both.pem"), both);
    Files.writeString(
        directory.resolve("bom.pem"),
        "\ufeff" + (text("sec1.key") + text("ec.pem")).replace("\n", "\r\n"));
    Files.writeString(directory.resolve("utf16.pem"), both, StandardCharsets.UTF_16);
    Files.writeString(directory.resolve("indented.pem"), both.indent(4));
    Files.writeString(
        directory.resolve("cut.pem"), text("ec.pem") + text("other.pem").substring(0, 200));
    Files.writeString(directory.resolve("cut.key"), text("ec.key").substring(0, 100));
    Files.writeString(directory.resolve("damaged.pem"), text("ec.pem").replace("MII", "AAA"));
  }

  @ParameterizedTest
  @CsvSource({
    "ec.pem, ec.key, CN=ec, 1",
    "ec.pem, sec1.key, CN=ec, 1",
    "rsa.pem, rsa.key, CN=rsa, 1",
    "rsa.pem, pkcs1.key, CN=rsa, 1",
    "ec.der, sec1.der, CN=ec, 1",
    "ec.p7b, pkcs8.der, CN=ec, 1",
    "rsa.pem, pkcs1.der, CN=rsa, 1",
    "trusted.pem, ec.key, CN=ec, 1",
    "open.p12, , CN=ec, 1",
    "ec.pem, open.p12, CN=ec, 1",
    "reversed.pem, ec.key, CN=ec, 2",
    "both.pem, , CN=ec, 2",
    "bom.pem, bom.pem, CN=ec, 1",
    "utf16.pem, , CN=ec, 2",
    "indented.pem, , CN=ec, 2"
  })
  void everyUsualFormIsRead(String chain, String key, String subject, int length) throws Exception {
    Listeners.validate(settings(chain, key));
    KeyAndChain keyAndChain = TlsFiles.read(settings(chain, key)).keyAndChain();
    assertThat(keyAndChain.certificate().getSubjectX500Principal()).hasToString(subject);
    assertThat(keyAndChain.chain()).hasSize(length);
  }

  @ParameterizedTest
  @CsvSource({
    "ec.pem, other.key, other.key holds a key that does not match the first certificate",
    "ec.pem, rsa.key, rsa.key holds a key that does not match the first certificate",
    "ec.pem, locked8.key, locked8.key holds an encrypted key",
    "ec.pem, locked1.key, locked1.key holds an encrypted key",
    "ec.pem, cut.key, cut.key holds a damaged private key",
    "ec.pem, , ec.pem holds no PEM private key",
    "ed.pem, ed.key, ed.key holds a key that is neither RSA nor EC",
    "ec.key, ec.pem, ec.key holds no PEM certificate",
    "sec1.der, ec.key, sec1.der holds no certificate",
    "ec.der, , ec.der holds no private key",
    "locked.p12, , name that in tls-password-file",
    "cut.pem, ec.key, cut.pem holds a certificate that is cut short",
    "damaged.pem, ec.key, damaged.pem holds a damaged certificate",
    "absent.pem, ec.key, absent.pem: no such file",
    "., ec.key, is a directory",
    ", ec.key, but --tls-cert is not"
  })
  void aFaultIsOneLineThatNamesTheFile(String chain, String key, String message) {
    assertThatThrownBy(() -> Listeners.validate(settings(chain, key)))
        .isInstanceOf(ListenException.class)
        .hasMessageContaining(message)
        .hasMessageNotContaining("\n");
  }

  @ParameterizedTest
  @CsvSource({
    "locked.p12, , test, umlaut",
    "umlaut.p12, , umlaut, test",
    "ec.pem, locked8.key, test, umlaut",
    "ec.pem, locked1.key, test, umlaut",
    "ec.pem, locked8.der, test, umlaut"
  })
  void onlyTheRightPasswordOpensAKey(String chain, String key, String right, String wrong)
      throws Exception {
    Listeners.validate(settings(chain, key).with(Options.TLS_PASSWORD_FILE, path(right)));
    assertThatThrownBy(
            () ->
                Listeners.validate(
                    settings(chain, key).with(Options.TLS_PASSWORD_FILE, path(wrong))))
        .hasMessageEndingWith(" does not open with the password in tls-password-file");
  }

  @Test
  void aCertificateThatPeersWillRefuseIsWarnedOf() throws Exception {
    Settings own = settings("ec.pem", "ec.key").with(Options.ADVERTISE, "Push.test");
    Instant now = Instant.now();
    Instant later = now.plus(Duration.ofDays(31));
    assertThat(CertificateWarnings.of(own, now)).isEmpty();
    assertThat(CertificateWarnings.of(own, later))
        .singleElement()
        .asString()
        .contains("ec.pem has expired");
    assertThat(CertificateWarnings.of(own, now.minus(Duration.ofDays(1))))
        .singleElement()
        .asString()
        .contains("not yet valid");
    assertThat(CertificateWarnings.of(own.with(Options.ADVERTISE, "a.test"), now))
        .singleElement()
        .asString()
        .contains("does not list");
    assertThat(
            CertificateWarnings.of(
                Settings.defaults().with(Options.UPSTREAM, "push://a?ca=" + path("rsa.pem")),
                later))
        .singleElement()
        .asString()
        .contains("rsa.pem has expired");
  }

  private static Settings settings(String chain, String key) {
    return Settings.defaults().with(Options.TLS_CERT, path(chain)).with(Options.TLS_KEY, path(key));
  }

  private static String path(String name) {
    return name == null ? "none" : directory.resolve(name).toString();
  }

  private static String text(String name) throws IOException {
    return Files.readString(directory.resolve(name));
  }
}

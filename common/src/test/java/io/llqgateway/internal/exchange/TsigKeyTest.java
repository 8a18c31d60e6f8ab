package io.llqgateway.internal.exchange;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.testkit.VirtualTime;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.Base64;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.TSIG;
import org.xbill.DNS.Type;

public class TsigKeyTest {
  private static final String SECRET = "//8AbG9uZyBlbm91Z2ggZm9yIGEgdGVzdA==";
  public static final String FILE =
      "key \"gateway\" {\n\talgorithm hmac-sha256;\n\tsecret \"" + SECRET + "\";\n};\n";

  private final VirtualTime time = new VirtualTime(1);
  private final Loop loop = time.newLoop();
  private final TSIG peer =
      new TSIG(
          TSIG.HMAC_SHA256,
          Name.fromConstantString("gateway."),
          new SecretKeySpec(Base64.getDecoder().decode(SECRET), "HmacSHA256"),
          Clock.fixed(Instant.ofEpochMilli(loop.wallMillis()), ZoneOffset.UTC));

  @TempDir Path directory;

  private static byte[] message(int flags) {
    int notify = Header.opcodeFlags(Opcode.NOTIFY);
    return DnsMessage.of(7, notify | flags, Question.of("z.test", Type.SOA), null).toBytes();
  }

  private Message signedNotify() throws IOException {
    Message notify = new Message(message(0));
    peer.apply(notify, null);
    return notify;
  }

  private TsigKey read(String text) throws IOException {
    return TsigKey.read(Files.writeString(directory.resolve("key"), text));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        FILE,
        "# hmac-sha256:gateway:"
            + SECRET
            + "\nkey:\n  - id: gateway\n    algorithm: hmac-sha256\n    secret: "
            + SECRET
            + "\n",
        "key:\n\tname: \"gateway.\"\n\talgorithm: sha256 # NSD\n\tsecret: \"" + SECRET + "\"\n",
        "key: [{id: gateway, algorithm: hmac-sha256., secret: '" + SECRET + "'}]",
        "hmac-sha256:gateway:" + SECRET + "\r\n",
        "\uFEFF# a \"note\"\r\n// key x {\r\nkey gateway. { /* one\r\ntwo */ secret \""
            + SECRET
            + "\"; algorithm \"HMAC-SHA256\"; }; # end"
      })
  void verifiesANotifyAndSignsItsResponse(String text) throws IOException {
    TsigKey key = read(text);
    Message notify = signedNotify();
    assertThat(key.verifies(notify.toWire(), loop)).isTrue();
    byte[] response = key.signResponse(notify.toWire(), message(Header.QR), loop);
    assertThat(peer.verify(new Message(response), response, notify.getTSIG())).isZero();
  }

  @Test
  void refusesWhatIsUnsignedAlteredCutOrOld() throws IOException {
    TsigKey key = read(FILE);
    byte[] signed = signedNotify().toWire();
    byte[] altered = signed.clone();
    altered[Header.LENGTH + 1] = 'y';
    assertThat(key.verifies(message(0), loop)).isFalse();
    assertThat(key.verifies(altered, loop)).isFalse();
    for (int length = 0; length < signed.length; length++) {
      assertThat(key.verifies(Arrays.copyOf(signed, length), loop)).isFalse();
    }
    time.stepWallClock(Duration.ofMinutes(5));
    assertThat(key.verifies(signed, loop)).isTrue();
    time.stepWallClock(Duration.ofSeconds(1));
    assertThat(key.verifies(signed, loop)).isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    "hmac-sha256, \"" + SECRET + "\", algorithm is not one of",
    "==, !=, not base64",
    "gateway, a.." + SECRET + ", not a domain name",
    "secret, password, expected key",
    "};, }; key b { };, more than one key"
  })
  void namesTheFaultAndNeverTheSecret(String from, String to, String fault) {
    assertThatThrownBy(() -> read(FILE.replace(from, to)))
        .hasMessageContainingAll(directory.toString(), fault)
        .hasMessageNotContaining(SECRET.substring(0, 12))
        .hasNoCause();
  }

  @ParameterizedTest
  @CsvSource({
    "gateway:%s, names no algorithm",
    "%s, it holds no key",
    "key a { secret \"%s\"; };, the algorithm is missing",
    "key: - id: a algorithm: sha1, the secret is missing",
    "hmac-sha1:\uff41:%s, type it in ASCII",
    "%s:gateway:hmac-sha256, algorithm is not one of",
    "hmac-md5:a:%1$s hmac-md5:b:%1$s, more than one key",
    "key: - id: a secret: %1$s - id: b, more than one key"
  })
  void namesTheFaultOfOtherFormsAndNeverTheSecret(String form, String fault) {
    assertThatThrownBy(() -> read(form.formatted(SECRET)))
        .hasMessageContaining(fault)
        .hasMessageNotContaining(SECRET.substring(0, 12));
  }

  @Test
  void readsUtf16() throws IOException {
    assertThat(
            TsigKey.read(
                Files.writeString(directory.resolve("wide"), FILE, StandardCharsets.UTF_16)))
        .isEqualTo(read(FILE));
  }

  @Test
  void namesAMissingFile() {
    assertThatThrownBy(() -> TsigKey.read(directory.resolve("absent")))
        .hasMessageEndingWith("absent: there is no such file");
  }
}

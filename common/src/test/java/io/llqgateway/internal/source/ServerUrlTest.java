package io.llqgateway.internal.source;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ServerUrlTest {
  @ParameterizedTest
  @CsvSource({
    "llq://a.test, llq://a.test:5352",
    "PUSH://A.test/, push://a.test:853",
    "dns://[::1], dns://[::1]:53",
    "dns://a.test:54/?key=k, dns://a.test:54"
  })
  void eachSchemeHasItsPort(String text, String expected) {
    assertThat(SourceKinds.parseUrl(text)).hasToString(expected);
  }

  @Test
  void readsTheParameters() {
    ServerUrl url =
        SourceKinds.parseUrl("push://192.0.2.1?dns=[::1]&name=hub.test&ca=/R%26D/a+b%20100%.pem");
    assertThat(url.dns()).isEqualTo(new HostPort("::1", 53));
    assertThat(url.tls()).isEqualTo(new TlsPeer("hub.test", Path.of("/R&D/a+b 100%.pem")));
  }

  @Test
  void onlyPushChecksACertificateAndByDefaultForItsHost() {
    assertThat(SourceKinds.parseUrl("push://hub.test").tls())
        .isEqualTo(new TlsPeer("hub.test", null));
    assertThat(SourceKinds.parseUrl("llq://hub.test").tls()).isNull();
  }

  @ParameterizedTest
  @CsvSource({
    "a.test, does not start with",
    "http://a.test, does not start with",
    "llq://, names no host",
    "llq://a:0, port 0",
    "llq://a?ca=x, is not a parameter",
    "dns://a?key=, with a value",
    "dns://a?key=x&key=y, each once"
  })
  void namesWhatIsWrong(String text, String cause) {
    assertThatThrownBy(() -> SourceKinds.parseUrl(text))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining(cause);
  }
}

package io.llqgateway.internal.runtime;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.server.query.AdvertisedPorts;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.net.InetSocketAddress;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ListeningSocketsTest {
  @ParameterizedTest
  @CsvSource({
    "127.0.0.1:1, [::1]:2, 1, 2",
    "127.0.0.1:1, '', 1, 0",
    "192.0.2.1:1, 127.0.0.1:2, 1, 0",
    "[::]:1, [::1]:2, 1, 0",
    "127.0.0.1:1, 0.0.0.0:2, 0, 2",
    "127.0.0.1:1 192.0.2.1:3, 127.0.0.1:2, 3, 0",
    "127.0.0.1:1 192.0.2.1:3, 127.0.0.1:2 192.0.2.1:4, 3, 4"
  })
  void aLoopbackListenerIsAdvertisedOnlyIfThereIsNoOtherKind(
      String plain, String tls, int llq, int push) {
    assertThat(ListeningSockets.advertised(addresses(plain), addresses(tls)))
        .isEqualTo(new AdvertisedPorts(llq, push));
  }

  private static List<InetSocketAddress> addresses(String text) {
    return Arrays.stream(text.split(" "))
        .filter(word -> !word.isEmpty())
        .map(word -> SourceKinds.parseUrl("llq://" + word).server().literal())
        .toList();
  }
}

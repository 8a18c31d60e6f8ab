package io.llqgateway.internal.transport.tls;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.netty.TlsClientTest;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslProvider;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The client's tests again, in the module where BoringSSL is present. */
class BoringSslClientTest extends TlsClientTest {
  @Test
  void boringSslIsWhatBothRolesChoose() {
    assertThat(List.of(SslContext.defaultClientProvider(), SslContext.defaultServerProvider()))
        .containsOnly(SslProvider.OPENSSL);
  }
}

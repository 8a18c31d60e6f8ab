package io.llqgateway.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.io.IpLiterals;
import java.io.IOException;
import java.lang.reflect.Modifier;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

class PublicApiTest {
  @Test
  void noInternalTypeShows() {
    List<String> signatures = new ArrayList<>();
    Stream.of(
            LiveDns.class,
            Subscription.class,
            Listener.class,
            Update.class,
            Answer.class,
            Outage.class,
            Service.class,
            ServiceListener.class,
            ServiceUpdate.class,
            TxtAttributes.class,
            LookupException.class)
        .flatMap(type -> Stream.of(type.getNestMembers()))
        .filter(type -> Modifier.isPublic(type.getModifiers()))
        .forEach(
            type -> {
              Stream.of(type.getMethods()).forEach(each -> signatures.add(each.toGenericString()));
              Stream.of(type.getConstructors())
                  .forEach(each -> signatures.add(each.toGenericString()));
              signatures.add(
                  type.getGenericSuperclass() + Arrays.toString(type.getGenericInterfaces()));
            });
    assertThat(signatures)
        .anyMatch(each -> each.contains("subscribe("))
        .noneMatch(each -> each.matches(".*(\\.internal\\.|io\\.netty|org\\.xbill).*"));
  }

  @Test
  @Timeout(60)
  void closingEndsALookupThatIsWaiting() throws IOException {
    try (DatagramSocket silent = new DatagramSocket(0, IpLiterals.parse("127.0.0.1"))) {
      LiveDns dns = LiveDns.server("127.0.0.1:" + silent.getLocalPort()).open();
      FutureTask<List<Answer>> lookup =
          new FutureTask<>(() -> dns.lookup("a.test", "A", Duration.ofHours(1)));
      new Thread(lookup).start();
      silent.receive(new DatagramPacket(new byte[512], 512));
      dns.close();
      assertThatThrownBy(lookup::get).hasCauseInstanceOf(IllegalStateException.class);
    }
  }

  @Test
  void misuseIsRefusedAtOnce() {
    assertThatThrownBy(() -> LiveDns.server("dns://127.0.0.1"))
        .hasMessageContaining("takes no subscriptions");
    assertThatThrownBy(() -> LiveDns.server("push://127.0.0.1?pin=AB:CD"))
        .hasMessageContaining("64 hexadecimal digits");
    assertThatThrownBy(() -> LiveDns.server("push://127.0.0.1?ca=a.pem&pin=" + "0".repeat(64)))
        .hasMessageContaining("only one");
    assertThatThrownBy(() -> LiveDns.discovery().resolver("ns.test").open())
        .hasMessageContaining("or an address");
    LiveDns dns = LiveDns.server("llq://127.0.0.1").open();
    assertThatThrownBy(() -> dns.subscribe("a.test", "AXFR", update -> {}))
        .hasMessageContaining("not a record type");
    assertThatThrownBy(() -> dns.subscribe("a..test", "A", update -> {}))
        .hasMessageContaining("not a DNS name");
    assertThatThrownBy(() -> dns.browse("_ipp._tcp", update -> {}))
        .hasMessageContaining("not a service type with its domain");
    assertThatThrownBy(() -> dns.browse("p._ipp._tcp.a.test", update -> {}))
        .hasMessageEndingWith("such as _ipp._tcp.a.test.");
    assertThatThrownBy(() -> dns.lookup("a.test", "A", Duration.ZERO))
        .hasMessageContaining("time limit");
    dns.close();
    assertThatThrownBy(() -> dns.subscribe("a.test", "A", update -> {}))
        .isInstanceOf(IllegalStateException.class);
  }
}

package io.llqgateway.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.lang.reflect.Modifier;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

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
            Outage.class)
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
  void theExampleInTheManualCompiles(@TempDir Path folder) throws IOException {
    Matcher example =
        Pattern.compile("(?s)```java\n(.*?)```")
            .matcher(Files.readString(Path.of("../docs/clients.md")));
    assertThat(example.find()).isTrue();
    Path source = Files.writeString(folder.resolve("Printers.java"), example.group(1));
    ByteArrayOutputStream messages = new ByteArrayOutputStream();
    int status =
        ToolProvider.getSystemJavaCompiler()
            .run(
                null,
                messages,
                messages,
                "-proc:none",
                "-cp",
                System.getProperty("java.class.path"),
                source.toString());
    assertThat(status).as(messages.toString(StandardCharsets.UTF_8)).isZero();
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
    dns.close();
    assertThatThrownBy(() -> dns.subscribe("a.test", "A", update -> {}))
        .isInstanceOf(IllegalStateException.class);
  }
}

package io.llqgateway.internal.source.discovery;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SystemResolversTest {
  @TempDir Path directory;

  @Test
  void theFileIsFollowedFromMissingThroughEmptyToANewLink() throws IOException {
    Path file = directory.resolve("resolv.conf");
    SystemResolvers resolvers = new SystemResolvers(file);
    assertThat(resolvers.refresh()).isFalse();
    assertThat(resolvers.servers()).isEmpty();

    Files.writeString(file, "nameserver fe80::53%lan\n");
    assertThat(resolvers.refresh()).isTrue();
    assertThat(resolvers.refresh()).isFalse();

    Files.writeString(file, "");
    assertThat(resolvers.refresh()).isFalse();
    assertThat(resolvers.servers()).hasToString("[[fe80::53%lan]:53]");

    Files.delete(file);
    Files.createSymbolicLink(
        file, Files.writeString(directory.resolve("other"), "nameserver 192.0.2.53"));
    assertThat(resolvers.refresh()).isTrue();
    assertThat(resolvers.servers()).hasToString("[192.0.2.53:53]");
  }
}

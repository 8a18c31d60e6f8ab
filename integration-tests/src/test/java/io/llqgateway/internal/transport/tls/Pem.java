package io.llqgateway.internal.transport.tls;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.netty.PemFile;
import java.io.IOException;
import java.nio.file.Path;

/** Opens {@link KeyAndChain} to the fuzzer. */
public final class Pem {
  private Pem() {}

  /** Reads a file that holds a chain and its key, and reads back the certificate as we print it. */
  public static void check(Path path) throws IOException {
    PemFile file = PemFile.read(path);
    KeyAndChain identity = KeyAndChain.read(file, file);
    assertThat(new PemFile(path, identity.certificatePem()).certificates())
        .containsExactly(identity.certificate());
  }
}

package io.llqgateway.internal.transport.tls;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.PemFile;
import java.io.IOException;
import java.nio.file.Path;

/** Opens {@link KeyAndChain} to the fuzzer. */
public final class Pem {
  private Pem() {}

  /**
   * Reads a file that holds a chain and its key, and takes the fingerprint that a gateway would
   * log.
   */
  public static void check(Path path) throws IOException {
    PemFile file = PemFile.read(path);
    KeyAndChain keyAndChain = KeyAndChain.read(file, file, null);
    assertThat(keyAndChain.fingerprint()).matches("([0-9A-F]{2}:){31}[0-9A-F]{2}");
  }
}

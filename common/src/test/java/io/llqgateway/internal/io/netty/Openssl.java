package io.llqgateway.internal.io.netty;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;

/** Runs the openssl command in a directory. */
public record Openssl(Path directory) {
  /** Returns all that it printed, and fails unless it succeeded. */
  public String run(String arguments) throws Exception {
    Path log = Files.createTempFile(directory, "openssl", ".log");
    Process process =
        new ProcessBuilder(("openssl " + arguments).split(" ", -1))
            .directory(directory.toFile())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
    try {
      process.getOutputStream().close();
      assertThat(process.waitFor(30, TimeUnit.SECONDS)).isTrue();
    } finally {
      process.destroyForcibly();
    }
    String output = Files.readString(log, StandardCharsets.ISO_8859_1);
    assertThat(process.exitValue()).as(output).isZero();
    return output;
  }

  /** Makes NAME.key and NAME.pem, valid for push.test and 127.0.0.1. */
  public Path certificate(String name, String moreArguments) throws Exception {
    String key =
        moreArguments.contains("-newkey") ? "" : "-newkey ec -pkeyopt ec_paramgen_curve:P-256";
    run(
        "req -x509 -nodes -subj /CN=%1$s -keyout %1$s.key -out %1$s.pem -addext subjectAltName=DNS:push.test,IP:127.0.0.1 %2$s %3$s"
            .formatted(name, key, moreArguments)
            .replaceAll(" +", " ")
            .strip());
    return directory.resolve(name + ".pem");
  }
}

package io.llqgateway.it.fuzz;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Keeps the targets working, and what they have found mended. */
class FuzzTargetsIT {
  @ParameterizedTest
  @EnumSource
  void aTargetPassesOnItsSeedsAndItsFindings(Target target) throws IOException {
    List<byte[]> inputs = new ArrayList<>(target.seeds.get());
    Path findings =
        Path.of(
            System.getProperty("project.root"),
            "integration-tests/src/test/resources/fuzz-findings");
    try (var files =
        Files.newDirectoryStream(findings, target.name().toLowerCase(Locale.ROOT) + "-*")) {
      for (Path file : files) {
        inputs.add(Files.readAllBytes(file));
      }
    }

    assertThat(inputs).isNotEmpty();
    for (byte[] input : inputs) {
      assertThatCode(() -> target.check.accept(input))
          .as(HexFormat.of().formatHex(input))
          .doesNotThrowAnyException();
    }
  }
}

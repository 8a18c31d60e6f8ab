package io.llqgateway.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ConformancePageIT {
  private static final Path ROOT = Path.of(System.getProperty("project.root"));
  private static final Pattern CITATION = Pattern.compile("`(\\w+(?:Test|IT))\\.(\\w+)`");

  @Test
  void everyTestThatThePageCitesExists() throws IOException {
    Map<String, String> sources = new HashMap<>();
    for (String module : List.of("common", "gateway", "integration-tests")) {
      try (Stream<Path> files = Files.walk(ROOT.resolve(module).resolve("src/test/java"))) {
        for (Path file : files.filter(Files::isRegularFile).toList()) {
          sources.merge(file.getFileName().toString(), Files.readString(file), String::concat);
        }
      }
    }
    var cited =
        CITATION
            .matcher(Files.readString(ROOT.resolve("docs/contributing/conformance.md")))
            .results()
            .toList();
    assertThat(cited).hasSizeGreaterThan(100);
    assertThat(
            cited.stream()
                .filter(
                    test ->
                        !sources
                            .getOrDefault(test.group(1) + ".java", "")
                            .contains("void " + test.group(2) + "("))
                .map(test -> test.group()))
        .isEmpty();
  }
}

package io.llqgateway.it.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Installation;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The launcher's JVM options beside the user's, and its class-data archive in every state. */
class LauncherIT {
  private static final String VERSION = "llq-gateway " + Project.version() + "\n";
  private static final String FROM_ARCHIVE = "shared objects file (top)";

  @TempDir static Path directory;
  private static Installation installed;

  @BeforeAll
  static void install() throws IOException {
    installed = Installation.of(GatewayProcess.JAR, directory.resolve("with a space"));
    // Neither the user's settings nor their options may reach the training run.
    assertThat(
            installed.makeArchive("LLQ_GATEWAY_CONFIG=/absent", "JAVA_TOOL_OPTIONS=-XX:+UseG1GC"))
        .isEmpty();
  }

  private static String version(Installation installation, String... variables) {
    List<String> words = installation.command(variables);
    words.add("--version");
    return Command.run(Duration.ofMinutes(1), "", words).succeeded();
  }

  /** The JVM's options in effect. With {@code -version} among them it runs no jar. */
  private static List<String> options(String... variables) {
    List<String> all = new ArrayList<>(List.of(variables));
    String own =
        all.stream().filter(each -> each.startsWith("JAVA_OPTS=")).findAny().orElse("JAVA_OPTS=");
    all.add(own + " -XX:+AlwaysActAsServerClassMachine -XX:+PrintCommandLineFlags -version");
    return List.of(
        version(installed, all.toArray(String[]::new))
            .replaceAll("(?m)^.*Picked up.*", "")
            .split("\\s+"));
  }

  @Test
  void theDefaultsAreASmallHeapThatMayGrow() {
    assertThat(options("JAVA_OPTS=-XX:MaxRAM=8g"))
        .contains(
            "-XX:+UseSerialGC",
            "-XX:InitialHeapSize=" + (24 << 20),
            "-XX:MaxHeapSize=" + (2L << 30),
            "-XX:Tier4InvocationThreshold=50000",
            "-XX:+ExitOnOutOfMemoryError");
  }

  @ParameterizedTest
  @CsvSource({
    "-XX:+UseG1GC, -XX:+UseG1GC",
    "-XX:+UseParallelGC, -XX:+UseParallelGC",
    "-XX:-UseSerialGC, -XX:+UseG1GC",
    "-Xmx2g, -XX:+UseG1GC",
    "-Xmx1536m, -XX:+UseG1GC",
    "-XX:MaxHeapSize=4096m, -XX:+UseG1GC",
    "-Xmx4294967296, -XX:+UseG1GC",
    "-Xmx16384k, -XX:MaxHeapSize=16777216",
    "-Xmx512m, -XX:+UseSerialGC",
    "-Xmx12m, -XX:MaxHeapSize=12582912",
    "-Xms64m, -XX:InitialHeapSize=67108864",
    "-Xmn100m, -XX:NewSize=104857600",
    "-XX:MaxRAM=1g -XX:InitialRAMPercentage=25, -XX:InitialHeapSize=268435456",
    "-XX:Tier4InvocationThreshold=7000, -XX:Tier4InvocationThreshold=7000",
    "-XX:MaxInlineLevel=20, -XX:MaxInlineLevel=20",
    "-XX:-ExitOnOutOfMemoryError, -XX:-ExitOnOutOfMemoryError"
  })
  void theUsersOptionWinsInEveryVariable(String option, String effect) {
    for (String variable :
        List.of("JAVA_OPTS", "JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS")) {
      assertThat(options(variable + "=" + option))
          .as(variable)
          .contains(effect)
          .noneMatch(word -> word.contains("warning"));
    }
  }

  @Test
  void aCollectorMayBeQuotedOrNamedInAFile() throws IOException {
    Path file = Files.writeString(directory.resolve("options"), "-XX:+UseParallelGC");
    for (String variable :
        List.of(
            "JDK_JAVA_OPTIONS='-XX:+UseParallelGC'",
            "JDK_JAVA_OPTIONS=@" + file,
            "JAVA_OPTS=-XX:VMOptionsFile=" + file)) {
      assertThat(options(variable)).as(variable).contains("-XX:+UseParallelGC");
    }
  }

  @Test
  void classesComeFromTheArchiveUnlessTheUserForbidsIt() {
    assertThat(version(installed, "JAVA_OPTS=-Xlog:class+load")).contains(FROM_ARCHIVE);
    assertThat(version(installed, "JAVA_OPTS=-Xlog:class+load", "JAVA_TOOL_OPTIONS=-Xshare:off"))
        .doesNotContain(FROM_ARCHIVE)
        .contains(VERSION);
  }

  @ParameterizedTest
  @ValueSource(strings = {"missing", "empty", "cut short", "of another jar", "of another JDK"})
  void anUnusableArchiveIsPassedOverInSilence(String fault, @TempDir Path prefix)
      throws IOException {
    Installation other = Installation.of(installed.jar(), prefix);
    // It names the jar at its first place, which is another file than this copy.
    byte[] archive = Files.readAllBytes(installed.archive());
    switch (fault) {
      case "missing" -> {}
      case "empty" -> Files.createFile(other.archive());
      case "cut short" -> Files.write(other.archive(), Arrays.copyOf(archive, archive.length / 2));
      case "of another jar" -> Files.write(other.archive(), archive);
      default -> {
        int build =
            new String(archive, StandardCharsets.ISO_8859_1)
                .indexOf(System.getProperty("java.vm.version"));
        archive[build]++;
        Files.write(other.archive(), archive);
      }
    }
    assertThat(version(other)).isEqualTo(VERSION);
  }

  @Test
  void anArchiveThatCannotBeMadeLeavesNothingBehind(@TempDir Path prefix) throws IOException {
    Installation other = Installation.of(installed.jar(), prefix);
    assertThat(other.makeArchive("JAVA_HOME=/absent")).isEmpty();
    try (Stream<Path> files = Files.list(other.jar().getParent())) {
      assertThat(files).containsExactly(other.jar());
    }

    // Unlike a permission, a directory in its place also stops root.
    Files.createDirectory(other.archive());
    assertThat(other.makeArchive()).isEmpty();
    assertThat(version(other)).isEqualTo(VERSION);
  }
}

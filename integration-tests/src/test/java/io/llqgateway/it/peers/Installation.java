package io.llqgateway.it.peers;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** The launcher and a jar in a directory, laid out as the package has them under {@code /usr}. */
public record Installation(Path prefix) {
  private static final Path LAUNCHER =
      Path.of(System.getProperty("project.root", "."), "deploy/bin/llq-gateway");

  public static Installation of(Path jar, Path prefix) throws IOException {
    Installation installed = new Installation(prefix.toAbsolutePath());
    copy(LAUNCHER, installed.launcher());
    copy(jar, installed.jar());
    Files.deleteIfExists(installed.archive());
    return installed;
  }

  private static void copy(Path from, Path to) throws IOException {
    Files.createDirectories(to.getParent());
    Files.copy(from, to, StandardCopyOption.REPLACE_EXISTING, StandardCopyOption.COPY_ATTRIBUTES);
  }

  public Path launcher() {
    return prefix.resolve("bin/llq-gateway");
  }

  public Path jar() {
    return prefix.resolve("share/llq-gateway/llq-gateway.jar");
  }

  public Path archive() {
    return jar().resolveSibling("llq-gateway.jsa");
  }

  /**
   * The words that run the launcher on this JDK, with these variables, each like {@code
   * JAVA_OPTS=-Xmx1g}.
   */
  public List<String> command(String... variables) {
    List<String> words =
        new ArrayList<>(List.of("env", "JAVA_HOME=" + System.getProperty("java.home")));
    words.addAll(List.of(variables));
    words.add(launcher().toString());
    return words;
  }

  /** Returns what the launcher printed. */
  public String makeArchive(String... variables) {
    List<String> words = command(variables);
    words.add("--make-class-archive");
    return Command.run(Duration.ofMinutes(2), "", words).succeeded();
  }
}

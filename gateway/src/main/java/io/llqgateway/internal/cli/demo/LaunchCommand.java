package io.llqgateway.internal.cli.demo;

import java.nio.file.Files;
import java.nio.file.Path;

/** How the user can start this program again, from any folder. */
final class LaunchCommand {
  private static final String BUILT_JAR = "gateway/target/llq-gateway.jar";

  private LaunchCommand() {}

  static String command() {
    String classPath = System.getProperty("java.class.path");
    if (!classPath.matches("[^:]*\\.jar")) {
      return "llq-gateway";
    }
    Path jar = Path.of(classPath).toAbsolutePath().normalize();
    Path launcher = jar.resolveSibling("../../llq-gateway").normalize();
    return jar.endsWith(BUILT_JAR) && Files.isExecutable(launcher)
        ? quoted(launcher)
        : "java -jar " + quoted(jar);
  }

  private static String quoted(Path path) {
    String text = path.toString();
    return text.matches("[\\w./-]+") ? text : "'" + text.replace("'", "'\\''") + "'";
  }
}

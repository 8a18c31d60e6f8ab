package io.llqgateway.it.benchmark;

import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/** Which CPUs the server and the load get. Whatever this process starts runs on the load's. */
record Machine(String serverCpus, String loadCpus) {
  static String describe() throws IOException {
    return String.format(
        Locale.ROOT,
        "%d CPUs (%s), %d GB, Linux %s, Java %s",
        Runtime.getRuntime().availableProcessors(),
        field(Path.of("/proc/cpuinfo"), "model name").orElse(System.getProperty("os.arch")),
        Math.round(bytes(Path.of("/proc/meminfo"), "MemTotal") / (double) (1 << 30)),
        System.getProperty("os.version").replaceFirst("-.*", ""),
        System.getProperty("java.version"));
  }

  /** A line such as {@code MemTotal: 1024 kB}. */
  static long bytes(Path file, String name) throws IOException {
    return Long.parseLong(field(file, name).orElseThrow().replace(" kB", "")) * 1024;
  }

  private static Optional<String> field(Path file, String name) throws IOException {
    return Files.readAllLines(file).stream()
        .filter(line -> line.startsWith(name))
        .map(line -> line.substring(line.indexOf(':') + 1).strip())
        .findFirst();
  }

  /** A thread that ends during the first pass makes taskset fail, hence the repeats. */
  void pinThisProcess() {
    String pid = String.valueOf(ProcessHandle.current().pid());
    Await.until(
        "taskset to accept CPU " + loadCpus,
        Duration.ofSeconds(2),
        () -> Command.run("taskset", "-apc", loadCpus, pid).status() == 0);
  }

  Machine withServerOnAllCpus() {
    return new Machine(serverCpus + "," + loadCpus, loadCpus);
  }

  List<String> asServer(String... command) {
    List<String> words = new ArrayList<>(List.of("taskset", "-c", serverCpus));
    words.addAll(List.of(command));
    return words;
  }

  static String jdkTool(String name) {
    return Path.of(System.getProperty("java.home"), "bin", name).toString();
  }
}

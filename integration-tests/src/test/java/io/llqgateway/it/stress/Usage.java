package io.llqgateway.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/** What a gateway holds after a full collection. Memory is in MB. */
record Usage(double heap, double direct, double resident, int threads, int descriptors) {
  private static final double MB = 1 << 20;

  static Usage of(GatewayProcess gateway) {
    // The first scrape registers the meters, which must not count as growth.
    gateway.get("/metrics");
    String jcmd = Path.of(System.getProperty("java.home"), "bin", "jcmd").toString();
    Command.run(
            Duration.ofMinutes(2),
            "",
            List.of(
                jcmd,
                "-J-XX:TieredStopAtLevel=1",
                "-J-Dsun.tools.attach.attachTimeout=90000",
                "" + gateway.pid(),
                "GC.run"))
        .succeeded();
    Path process = Path.of("/proc/" + gateway.pid());
    try (Stream<Path> descriptors = Files.list(process.resolve("fd"))) {
      List<String> status = Files.readAllLines(process.resolve("status"));
      return new Usage(
          gateway.metric("jvm_memory_used_bytes", "area=\"heap\"") / MB,
          gateway.metric("jvm_buffer_memory_used_bytes", "id=\"direct\"") / MB,
          field(status, "VmRSS:") / 1024.0,
          field(status, "Threads:"),
          (int) descriptors.count());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static int field(List<String> status, String name) {
    return Integer.parseInt(
        status.stream()
            .filter(line -> line.startsWith(name))
            .findFirst()
            .orElseThrow()
            .replaceAll("\\D", ""));
  }

  /** The margins allow for the allocator's chunks, the compiler's work and queries under way. */
  void hasNotGrownSince(Usage earlier) {
    assertThat(heap).as("heap").isLessThan(earlier.heap + 6);
    assertThat(direct).as("direct memory").isLessThan(earlier.direct + 8);
    assertThat(resident).as("resident memory").isLessThan(earlier.resident + 32);
    assertThat(threads).as("threads").isLessThanOrEqualTo(earlier.threads + 2);
    assertThat(descriptors).as("descriptors").isLessThanOrEqualTo(earlier.descriptors + 10);
  }

  @Override
  public String toString() {
    return "heap %.1f MB, direct %.1f MB, resident %.0f MB, %d threads, %d descriptors"
        .formatted(heap, direct, resident, threads, descriptors);
  }
}

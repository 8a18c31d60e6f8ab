package io.llqgateway.it.benchmark;

import io.llqgateway.internal.cli.bench.ProcessCpu;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Stream;

/** Costs of a row at a tenth of its size and at its full size. */
final class Scaling {
  /** How much more a unit may cost at the full size. It leaves room for noise and colder caches. */
  private static final double MAX_GROWTH = 1.5;

  private final Run run;
  private final Map<String, Double> atATenth = new HashMap<>();

  Scaling(Run run) {
    this.run = run;
  }

  /**
   * Records the cost of a unit. Its second value, which is that of the full size, has the first as
   * its bound.
   */
  void record(String measure, String size, double value, String unit) {
    record(measure, size, value, unit, MAX_GROWTH);
  }

  /** The same for a cost of the whole, which may grow as the size does. */
  void recordTotal(String measure, String size, double value, String unit) {
    record(measure, size, value, unit, 10);
  }

  private void record(String measure, String size, double value, String unit, double growth) {
    Double small = atATenth.putIfAbsent(measure, value);
    if (small == null) {
      run.record(measure + ", " + size, value, unit);
    } else {
      Goal goal = Goal.atMost(growth * small, Table.number(growth) + " × that at a tenth");
      run.record(measure + ", " + size, value, unit, goal);
    }
  }

  /**
   * The CPU time of a JVM without its compiler. A few thousand changes do not finish the compiling,
   * which would hide their own cost.
   */
  static long cpuNanosWithoutCompiler(long pid) throws IOException {
    long nanos = ProcessCpu.nanos(pid);
    try (Stream<Path> threads = Files.list(Path.of("/proc/" + pid + "/task"))) {
      for (Path thread : threads.toList()) {
        nanos -= compilerNanos(thread);
      }
    }
    return nanos;
  }

  private static long compilerNanos(Path thread) {
    try {
      return Files.readString(thread.resolve("comm")).matches("C[12] Compiler.*\n")
          ? Long.parseLong(Files.readString(thread.resolve("schedstat")).split(" ", -1)[0])
          : 0;
    } catch (IOException ended) {
      return 0;
    }
  }
}

package io.llqgateway.it.benchmark;

import io.llqgateway.it.peers.Command;
import java.nio.file.Path;

/** The microseconds of CPU to send one datagram and receive one, as floor.c measures them. */
record Floor(double micros, double oneCpuMicros) {
  static Floor measure(Machine machine, Path directory) {
    String program = directory.resolve("floor").toAbsolutePath().toString();
    Path source = Suite.ROOT.resolve("integration-tests/src/test/c/floor.c");
    Command.run("cc", "-O2", "-o", program, source.toString()).succeeded();
    String[] words =
        machine
            .withServerOnAllCpus()
            .asServer(program, first(machine.serverCpus()), first(machine.loadCpus()))
            .toArray(String[]::new);
    String[] figures = Command.run(words).succeeded().strip().split(" ", -1);
    return new Floor(Double.parseDouble(figures[0]), Double.parseDouble(figures[1]));
  }

  private static String first(String cpus) {
    return cpus.replaceFirst("\\D.*", "");
  }

  static void report(Run run) {
    run.record("Floor: CPU to send a datagram and receive one", run.floor().micros, "µs");
    run.record("The same, with both ends in one thread", run.floor().oneCpuMicros, "µs");
  }

  Goal times(double factor) {
    return Goal.atMost(factor * micros, Table.number(factor) + " × floor");
  }
}

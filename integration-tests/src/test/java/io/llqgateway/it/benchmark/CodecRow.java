package io.llqgateway.it.benchmark;

import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;

/** Runs the JMH benchmarks, each in its own JVM on the load's CPUs. */
final class CodecRow {
  private CodecRow() {}

  static void measure(Run run) throws RunnerException {
    TimeValue iteration = TimeValue.milliseconds(run.size(400));
    OptionsBuilder options = new OptionsBuilder();
    options
        .include("CodecBenchmark")
        .forks(1)
        .jvmArgs(run.suite().jvmOptions.toArray(String[]::new))
        .warmupIterations(3)
        .warmupTime(iteration)
        .measurementIterations(1)
        .measurementTime(iteration)
        .shouldFailOnError(true)
        .output(run.suite().out.resolve(run.name() + ".log").toString());
    for (RunResult result : new Runner(options.build()).run()) {
      String method = result.getPrimaryResult().getLabel();
      run.record("JMH: `" + method + "`", result.getPrimaryResult().getScore(), "ns");
    }
  }
}

package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.bench.LoadGenerator;
import io.llqgateway.internal.cli.bench.ProcessCpu;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.HdrHistogram.Histogram;

/** A load, and what it costs the server. Every step fails if a client misses a change. */
final class MeasuredLoad implements AutoCloseable {
  /** For the server to read the last acknowledgements, whose cost belongs to the event. */
  private static final Duration SETTLE = Duration.ofMillis(20);

  final LoadGenerator load;
  private final LongSupplier pid;
  private int clients;
  private long events;
  private int changed;

  /** The server's CPU for each event, and the median and the worst time to the last client. */
  record Cost(double cpuMicros, double medianMillis, double worstMillis) {}

  MeasuredLoad(LoadGenerator load, LongSupplier pid) {
    this.load = load;
    this.pid = pid;
  }

  /** Returns the server's microseconds of CPU for each client added. */
  double growTo(int total) throws IOException {
    return growTo(total, SETTLE);
  }

  /** Also counts the work that the server puts off, for up to this long. */
  double growTo(int total, Duration settle) throws IOException {
    long cpu = cpuNanos();
    load.growTo(total);
    load.idle(settle);
    double micros = (cpuNanos() - cpu) / 1e3 / Math.max(1, total - clients);
    clients = total;
    return micros;
  }

  /** Changes the first question so many times. */
  Cost change(int times) throws IOException {
    return change(times, 1, SETTLE);
  }

  /** Changes the first so many questions in turn. */
  Cost change(int times, int questions, Duration pause) throws IOException {
    List<Double> millis = new ArrayList<>();
    Histogram everyClient = new Histogram(2);
    long cpu = cpuNanos();
    for (int i = 0; i < times; i++) {

      LoadGenerator.Delivery delivery = load.change(scattered(changed++, questions), everyClient);
      assertThat(delivery.arrived())
          .as("clients that got the change")
          .isEqualTo(delivery.expected());
      millis.add(delivery.lastNanos() / 1e6);
      load.idle(pause);
    }
    double cpuMicros = (cpuNanos() - cpu) / 1e3 / everyClient.getTotalCount();
    events += everyClient.getTotalCount();
    assertThat(load.wrongRecords()).as("wrong records").isZero();
    assertThat(load.overflows()).as("datagrams lost by the load").isZero();
    return new Cost(cpuMicros, Results.median(millis), Collections.max(millis));
  }

  /**
   * Makes each burst of changes once the last has arrived. Returns the microseconds of CPU for
   * each.
   */
  double changeInBursts(int times, int questions, int burst) throws IOException {
    Histogram everyClient = new Histogram(2);
    long cpu = cpuNanos();
    for (int made = 0; made < times; made += burst) {
      int[] next = new int[burst];
      Arrays.setAll(next, unused -> scattered(changed++, questions));
      load.changeSteadily(next, Duration.ZERO, everyClient);
    }
    assertThat(load.wrongRecords()).as("wrong records").isZero();
    return (cpuNanos() - cpu) / 1e3 / everyClient.getTotalCount();
  }

  /** The question for a change. The step is a prime, so each has its turn, in a scattered order. */
  static int scattered(int change, int questions) {
    return (int) (change * 7919L % questions);
  }

  /** Waits a few seconds at most for the server's compiler to finish. */
  void awaitIdleServer() throws IOException {
    for (int tries = 0; tries < 50; tries++) {
      long cpu = cpuNanos();
      load.idle(Duration.ofMillis(100));
      if (cpuNanos() - cpu < TimeUnit.MILLISECONDS.toNanos(5)) {
        return;
      }
    }
  }

  /** Waits for resends, and returns them as a percentage of all events so far. */
  double resentPercent() throws IOException {
    load.idle(LoadGenerator.RESEND_WAIT);
    return 100.0 * load.duplicates() / events;
  }

  private long cpuNanos() throws IOException {
    return ProcessCpu.nanos(pid.getAsLong());
  }

  @Override
  public void close() throws IOException {
    load.close();
  }
}

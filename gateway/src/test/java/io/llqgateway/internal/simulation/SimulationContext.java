package io.llqgateway.internal.simulation;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;

/** What every part of one run shares: the clock, the network, the random numbers and the trace. */
final class SimulationContext {
  static final long SECOND = 1000;

  final VirtualTime time;
  final VirtualNet net;
  final CheckCounts tally;

  /** Negative seeds have more faults, closer together, and never a perfect network. */
  final boolean harsh;

  private final RandomGenerator dice;
  private final PrintStream trace;
  private final Set<Check> excused = EnumSet.noneOf(Check.class);
  private long digest;

  /** A null trace prints nothing. */
  SimulationContext(long seed, CheckCounts tally, PrintStream trace) {
    this.tally = tally;
    this.trace = trace;
    harsh = seed < 0;
    dice = new SplittableRandom(seed).split();
    time = new VirtualTime(dice.nextLong());
    net = new VirtualNet(time);
  }

  /** Milliseconds since the run began, which is the unit of every time in this package. */
  long now() {
    return time.elapsed().toMillis();
  }

  Cancellable after(long millis, Runnable job) {
    return time.after(TimeUnit.MILLISECONDS.toNanos(millis), job);
  }

  int between(long least, long most) {
    return (int) dice.nextLong(least, most + 1);
  }

  boolean chance(int percent) {
    return dice.nextInt(100) < percent;
  }

  <T> T oneOf(List<T> choices) {
    return choices.get(dice.nextInt(choices.size()));
  }

  <T> List<T> shuffled(List<T> items) {
    List<T> result = new ArrayList<>(items);
    Collections.shuffle(result, new Random(dice.nextLong()));
    return result;
  }

  /** Adds a line to the trace. The line is built only if it is printed. */
  void note(Supplier<String> line) {
    if (trace != null) {
      trace.printf("%9.3f %s%n", now() / 1000.0, line.get());
    }
  }

  /** Folds a message and its time into the digest. */
  void absorb(byte[] message) {
    digest = (digest * 1_000_003 + now()) * 1_000_003 + Arrays.hashCode(message);
  }

  /** Differs between two runs unless they sent the same bytes at the same times. */
  long digest() {
    return digest;
  }

  void count(Check check) {
    tally.checks.merge(check, 1L, Long::sum);
  }

  void verify(Check check, boolean holds, Supplier<String> otherwise) {
    count(check);
    if (!holds) {
      throw new AssertionError(
          "%s at %.3f s: %s".formatted(check, now() / 1000.0, otherwise.get()));
    }
  }

  /** As {@link #verify}, for a breach that stands unless there is an excuse. */
  void excuse(Check check, Excuse excuse, Supplier<String> breach) {
    verify(check, excuse != null, breach);
    tally.excused.merge(check, 1L, Long::sum);
    if (excused.add(check)) {
      tally.excusedSeeds.merge(check, 1L, Long::sum);
    }
    tally.excuses.merge(excuse, 1L, Long::sum);
    note(() -> "excused as " + excuse + ": " + breach.get());
  }
}

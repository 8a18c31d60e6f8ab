package io.llqgateway.internal.simulation;

import java.io.PrintStream;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.LongStream;

/**
 * Runs seeds outside the build: {@code FIRST COUNT} for a range, or {@code SEED} for its trace. A
 * {@code PATTERN} after the range keeps only the seeds in whose {@link Setting} it is found.
 */
public final class Seeds {
  private Seeds() {}

  public static void main(String[] arguments) {
    if (arguments.length < 1 || arguments.length > 3) {
      System.err.println("usage: Seeds FIRST COUNT [PATTERN], or Seeds SEED");
      System.exit(2);
    }
    boolean traced = arguments.length == 1;
    long first = Long.parseLong(arguments[0]);
    long count = traced ? 1 : Long.parseLong(arguments[1]);
    Predicate<String> wanted =
        Pattern.compile(arguments.length == 3 ? arguments[2] : "").asPredicate();
    LongStream seeds =
        LongStream.range(first, first + count)
            .filter(seed -> wanted.test(Setting.of(seed).toString()));
    System.exit(run(seeds, System.out, traced) == 0 ? 0 : 1);
  }

  /** Returns the number of seeds with a violation. */
  static int run(LongStream seeds, PrintStream out, boolean traced) {
    CheckCounts tally = new CheckCounts();
    long digest = 0;
    long count = 0;
    int violations = 0;
    for (var next = seeds.iterator(); next.hasNext(); count++) {
      try {
        digest = digest * 31 + Simulation.run(next.nextLong(), tally, traced ? out : null);
      } catch (AssertionError e) {
        violations++;
        out.println(e.getMessage());
        if (traced) {
          e.getCause().printStackTrace(out);
        }
      }
    }
    out.printf("%s%n%d seeds, %d violations, digest %x%n", tally, count, violations, digest);
    return violations;
  }
}

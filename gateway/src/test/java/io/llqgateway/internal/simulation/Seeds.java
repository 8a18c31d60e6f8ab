package io.llqgateway.internal.simulation;

import java.io.PrintStream;

/** Runs seeds outside the build: {@code FIRST COUNT} for a range, or {@code SEED} for its trace. */
public final class Seeds {
  private Seeds() {}

  public static void main(String[] arguments) {
    if (arguments.length < 1 || arguments.length > 2) {
      System.err.println("usage: Seeds FIRST COUNT, or Seeds SEED");
      System.exit(2);
    }
    boolean traced = arguments.length == 1;
    long count = traced ? 1 : Long.parseLong(arguments[1]);
    System.exit(run(Long.parseLong(arguments[0]), count, System.out, traced) == 0 ? 0 : 1);
  }

  /** Returns the number of seeds with a violation. */
  static int run(long first, long count, PrintStream out, boolean traced) {
    CheckCounts tally = new CheckCounts();
    long digest = 0;
    int violations = 0;
    for (long seed = first; seed < first + count; seed++) {
      try {
        digest = digest * 31 + Simulation.run(seed, tally, traced ? out : null);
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

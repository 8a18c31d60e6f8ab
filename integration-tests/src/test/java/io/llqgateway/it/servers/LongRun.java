package io.llqgateway.it.servers;

import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;

/**
 * The {@code servers [MINUTES [SEED]]} command of the {@code stress} script. It measures delays for
 * half of the time, and then makes random changes.
 */
public final class LongRun {
  private LongRun() {}

  public static void main(String[] arguments) {
    Duration half =
        Duration.ofMinutes(arguments.length > 0 ? Long.parseLong(arguments[0]) : 20).dividedBy(2);
    long seed =
        arguments.length > 1 ? Long.parseLong(arguments[1]) : new Random().nextInt(1_000_000);
    System.out.println("seed " + seed);
    boolean passed;
    try (Scenarios scenarios = new Scenarios()) {
      scenarios.gateway.jvm();
      new Delays(scenarios, half, seed).addScenarios();
      passed = run(scenarios);
    }
    try (Scenarios scenarios = new Scenarios(RandomRun.FLAGS)) {
      for (Setup setup : Setup.values()) {
        scenarios.add(
            setup.label(),
            zone -> {
              String summary =
                  new RandomRun(scenarios, setup, zone, seed).play(Integer.MAX_VALUE, half);
              System.out.printf("passed  %-24s %s%n", zone, summary);
            });
      }
      passed &= run(scenarios);
    }
    System.exit(passed ? 0 : 1);
  }

  private static boolean run(Scenarios scenarios) {
    List<CompletableFuture<Boolean>> results =
        scenarios.start().values().stream()
            .map(result -> result.handle((none, failure) -> report(failure)))
            .toList();
    return !results.stream().map(CompletableFuture::join).toList().contains(false);
  }

  private static boolean report(Throwable failure) {
    if (failure != null) {
      System.out.println("FAILED  " + failure.getCause());
    }
    return failure == null;
  }
}

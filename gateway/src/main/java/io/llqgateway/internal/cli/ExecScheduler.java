package io.llqgateway.internal.cli;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Debouncer;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Decides when {@code --exec} runs its command: one run at a time, each with the latest set, until
 * a run with that set has succeeded. Nothing starts during an outage.
 */
final class ExecScheduler<T> {
  private static final Duration QUIET = Duration.ofMillis(200);
  private static final Duration LONGEST_DELAY = Duration.ofSeconds(2);
  private static final Backoff RETRIES = new Backoff(Duration.ofSeconds(1), Duration.ofSeconds(30));

  interface Runner<T> {
    /** Calls {@code ended} later on the loop, with how the run failed if it did. */
    void start(T set, Consumer<Optional<String>> ended);
  }

  private final Loop loop;
  private final Runner<T> runner;
  private final Consumer<String> notes;
  private final Debouncer changes;
  private final Alarm retry;

  /** Null before the first set and during an outage. */
  private @Nullable T wanted;

  /** Null unless the last run succeeded: one that failed may have done half of its work. */
  private @Nullable T applied;

  private boolean running;
  private int failures;

  ExecScheduler(Loop loop, Runner<T> runner, Consumer<String> notes) {
    this.loop = loop;
    this.runner = runner;
    this.notes = notes;
    changes = new Debouncer(loop, QUIET, LONGEST_DELAY, this::run);
    retry = new Alarm(loop, this::run);
  }

  void update(T set) {
    if (!set.equals(wanted)) {
      wanted = set;
      retry.cancel();
      changes.trigger();
    }
  }

  /** An outage has begun. A run that is under way goes on. */
  void suspend() {
    wanted = null;
  }

  private void run() {
    T set = wanted;
    if (!running && set != null && !set.equals(applied)) {
      running = true;
      changes.cancel();
      retry.cancel();
      runner.start(set, failure -> ended(set, failure));
    }
  }

  private void ended(T set, Optional<String> failure) {
    running = false;
    applied = failure.isEmpty() ? set : null;
    if (failure.isPresent()) {
      retry.setIn(RETRIES.jitteredNanos(loop, failures++));
      notes.accept("the --exec command " + failure.get() + ", and will be tried again");
    } else if (failures > 0) {
      failures = 0;
      notes.accept("the --exec command has succeeded");
    }
    if (!set.equals(wanted)) {
      changes.trigger();
    }
  }
}

package io.llqgateway.internal.settings;

import io.llqgateway.internal.io.Cidr;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Finds valid settings that are probably not what was meant.
 *
 * @param heap the most memory that the JVM may use, in bytes
 */
record PlausibilityChecks(
    Settings settings, Map<Option<?>, Assignment> assignments, long heap, List<String> warnings) {
  private static final List<Option<Long>> BUDGETS =
      List.of(Options.CACHE_BYTES, Options.MAX_LIVE_BYTES, Options.MAX_BACKLOG_BYTES);

  /** A size below this was probably meant in another unit. */
  private static final long SMALLEST_LIKELY_SIZE = 4096;

  void run() {
    checkBudgets();
    checkAccess();
    checkTls();
  }

  private void checkBudgets() {
    List<Option<Long>> written = BUDGETS.stream().filter(assignments::containsKey).toList();
    List<Option<Long>> tooLarge =
        written.stream().filter(budget -> settings.get(budget) > heap).toList();
    String limit = "the heap of " + (heap >> 20) + "m; lower it, or raise -Xmx in JAVA_OPTS";
    tooLarge.forEach(
        budget -> warn(budget, settings.texts(budget).get(0) + " is more than " + limit));
    long total = BUDGETS.stream().mapToLong(settings::get).sum();
    Settings defaults = Settings.defaults();
    if (tooLarge.isEmpty() && total > heap) {
      written.stream()
          .filter(budget -> settings.get(budget) > defaults.get(budget))
          .findFirst()
          .ifPresent(
              budget ->
                  warn(
                      budget,
                      "cache-bytes, max-live-bytes and max-backlog-bytes add up to "
                          + (total >> 20)
                          + "m, which is more than "
                          + limit));
    }
    for (Option<Long> size :
        Stream.concat(BUDGETS.stream(), Stream.of(Options.MAX_ANSWER_BYTES)).toList()) {
      long bytes = settings.get(size);
      if (bytes == 0 && !size.equals(Options.CACHE_BYTES)) {
        warn(
            size,
            "0 allows no bytes at all, and does not lift the limit; leave it out to get the default");
      } else if (bytes > 0
          && bytes < SMALLEST_LIKELY_SIZE
          && settings.texts(size).get(0).matches("[0-9]+")) {
        warn(size, bytes + " is in bytes; for more add a unit, as in " + bytes + "m");
      }
    }
  }

  private void checkAccess() {
    List<Cidr> allowed = settings.get(Options.ALLOW);
    if (allowed.isEmpty()) {
      warn(Options.ALLOW, "is empty, so every client is refused; write any to admit all");
    }
    if (!settings.get(Options.RESOLVER).isEmpty()
        && allowed.stream().anyMatch(range -> range.prefixLength() == 0)) {
      warn(
          Options.ALLOW,
          "admits every address, which with a resolver makes an open resolver; list your networks");
    }
  }

  private void checkTls() {
    for (Option<Optional<Path>> file :
        List.of(Options.TLS_CERT, Options.TLS_CLIENT_CA, Options.TLS_PASSWORD_FILE)) {
      if (settings.get(file).isPresent() && settings.get(Options.TLS_LISTEN).isEmpty()) {
        warn(file, "has no effect, because tls-listen is off");
      }
    }
    if (settings.get(Options.TLS_PASSWORD_FILE).isPresent()
        && settings.get(Options.TLS_CERT).isEmpty()) {
      warn(Options.TLS_PASSWORD_FILE, "has no effect without tls-cert");
    }
  }

  private void warn(Option<?> option, String cause) {
    Assignment assignment = assignments.get(option);
    warnings.add((assignment == null ? option.name() : assignment.place()) + ": " + cause);
  }
}

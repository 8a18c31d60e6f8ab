package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.ZoneVersion;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Dates the answers of a watch that sees no serial, by an SOA query sent after they came. */
final class VersionQuery {
  private static final Backoff RETRIES = new Backoff(Duration.ofSeconds(2), Duration.ofSeconds(16));

  /** The server may have no SOA record at all. */
  private static final int MAX_RETRIES = 4;

  private final FailoverWatch failover;
  private final SharedSource sharedSource;
  private final Runnable ended;
  private @Nullable ZoneVersion version;
  private Cancellable awaited = Cancellable.NONE;
  private boolean asking;
  private int failures;

  private VersionQuery(FailoverWatch failover, SharedSource sharedSource, Runnable ended) {
    this.failover = failover;
    this.sharedSource = sharedSource;
    this.ended = ended;
  }

  /**
   * Null if no other server's version will be compared with this one's.
   *
   * @param ended runs after each reply or failure
   */
  static @Nullable VersionQuery start(
      FailoverWatch failover, SharedSource sharedSource, boolean urgent, Runnable ended) {
    VersionQuery query = new VersionQuery(failover, sharedSource, ended);
    query.ask(urgent);
    return query.asking ? query : null;
  }

  /** What the last reply has shown. */
  @Nullable ZoneVersion version() {
    return version;
  }

  /** Whether the first query is under way. */
  boolean isFirstPending() {
    return asking && version == null && failures == 0;
  }

  /** Looks for a later version, unless there was none to be had. */
  void refresh(boolean urgent) {
    if (version != null && !asking) {
      ask(urgent);
    }
  }

  void cancel() {
    awaited.cancel();
  }

  private void ask(boolean urgent) {
    Cancellable query =
        failover.selector.askVersion(failover, sharedSource, urgent, this::answered);
    asking = query != null;
    awaited = query != null ? query : Cancellable.NONE;
  }

  private void answered(@Nullable ZoneVersion shown) {
    asking = false;
    awaited = Cancellable.NONE;
    if (shown != null) {
      version = shown;
    } else if (version == null && failures < MAX_RETRIES) {
      awaited = failover.loop().schedule(RETRIES.nanos(failures++), () -> ask(/* urgent= */ false));
    }
    ended.run();
  }
}

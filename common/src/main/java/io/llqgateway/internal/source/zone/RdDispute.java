package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.source.QueryResult;
import java.util.function.Consumer;

/**
 * A question is polled with RD, and asked in its zone without. A server may cache the replies to
 * the two apart, as PowerDNS and dnsdist do, so the first answer in the other way may be the older.
 * Until both ways agree, the answers of the earlier way count, for at most {@link
 * RecentChanges#MAX_LAG}.
 */
final class RdDispute {
  private final ZoneServer server;
  private final ZoneWatch watch;
  private final boolean earlierRd;
  private final Cooldown limit;
  private Cancellable query = Cancellable.NONE;

  RdDispute(ZoneServer server, ZoneWatch watch, boolean earlierRd) {
    this.server = server;
    this.watch = watch;
    this.earlierRd = earlierRd;
    limit = new Cooldown(server.loop(), RecentChanges.MAX_LAG);
    limit.start();
  }

  /** Asks in the earlier way, and passes on one of the two results. */
  void decide(QueryResult answer, Consumer<QueryResult> agreed, Consumer<QueryResult> disputed) {
    if (limit.isOver()) {
      agreed.accept(answer);
      return;
    }
    query =
        (earlierRd ? server.promptPolls() : server.changes())
            .ask(
                watch.question(),
                earlier -> {
                  query = Cancellable.NONE;
                  if (contradicts(earlier, answer)) {
                    disputed.accept(earlier);
                  } else {
                    agreed.accept(answer);
                  }
                });
  }

  /** A server that no longer answers in the earlier way contradicts nothing. Silence may. */
  private static boolean contradicts(QueryResult earlier, QueryResult answer) {
    return earlier.kind() == QueryResult.Kind.NO_REPLY
        || (earlier.isAnswer()
            && earlier.isAuthoritative()
            && !earlier.records().equals(answer.records()));
  }

  boolean isAsking() {
    return !query.equals(Cancellable.NONE);
  }

  void cancelQuery() {
    query.cancel();
    query = Cancellable.NONE;
  }
}

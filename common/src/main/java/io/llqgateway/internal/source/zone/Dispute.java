package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.source.QueryResult;
import java.util.function.Consumer;

/**
 * The first answer in another {@link QueryForm} may be older than the last one. Until both forms
 * agree, the answers of the earlier form count, for at most {@link RecentChanges#MAX_LAG}.
 */
final class Dispute {
  private final ZoneServer server;
  private final ZoneWatch watch;
  private final QueryForm earlierForm;
  private final Cooldown limit;
  private Cancellable query = Cancellable.NONE;

  Dispute(ZoneServer server, ZoneWatch watch, QueryForm earlierForm) {
    this.server = server;
    this.watch = watch;
    this.earlierForm = earlierForm;
    limit = new Cooldown(server.loop(), RecentChanges.MAX_LAG);
    limit.start();
  }

  /** Asks in the earlier form, and passes on one of the two results. */
  void decide(QueryResult answer, Consumer<QueryResult> agreed, Consumer<QueryResult> disputed) {
    if (limit.isOver()) {
      agreed.accept(answer);
      return;
    }
    query =
        (earlierForm.hasRd() ? server.promptPolls() : server.changes())
            .ask(
                earlierForm.sent(watch.question()),
                earlier -> {
                  query = Cancellable.NONE;
                  if (contradicts(earlier, answer)) {
                    disputed.accept(earlier);
                  } else {
                    agreed.accept(answer);
                  }
                });
  }

  /** A server that no longer answers in the earlier form contradicts nothing. Silence may. */
  private boolean contradicts(QueryResult earlier, QueryResult answer) {
    return earlier.kind() == QueryResult.Kind.NO_REPLY
        || (earlier.isAnswer()
            && earlier.isAuthoritative()
            && !(earlierForm.isAlias() && earlier.records().isEmpty())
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

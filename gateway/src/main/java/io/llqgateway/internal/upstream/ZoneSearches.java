package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.QueryResult;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Finds the zones of names by SOA queries, at a limited rate. It lives on the core loop. */
final class ZoneSearches {
  private static final Duration SEARCH_AGAIN_AFTER = Duration.ofMinutes(1);
  private static final int MAX_REMEMBERED = 16_384;
  private static final int MAX_SEARCHES = 2048;
  private static final int SEARCHES_PER_SECOND = 200;
  private static final int MAX_ATTEMPTS = 4;
  private static final Duration RETRY_GAP = Duration.ofSeconds(10);

  /** Gets the result of each attempt, a failed one too. */
  interface Listener {
    void found(UpstreamServer server, DnsName name, QueryResult result);
  }

  /** A search for the zone of {@code name}. Its result holds only for that route's upstreams. */
  private record Search(DnsName route, DnsName name) {}

  private final Loop loop;
  private final Function<DnsName, List<UpstreamServer>> serversOfRoute;
  private final Listener listener;
  private final SoaQueries queries;
  private final Map<Search, Cancellable> running = new LinkedHashMap<>();
  private final ExpiringMap<Search, Boolean> recent;

  ZoneSearches(
      Loop loop, Function<DnsName, List<UpstreamServer>> serversOfRoute, Listener listener) {
    this.loop = loop;
    this.serversOfRoute = serversOfRoute;
    this.listener = listener;
    queries = new SoaQueries(loop, SEARCHES_PER_SECOND);
    recent = new ExpiringMap<>(loop, MAX_REMEMBERED, SEARCH_AGAIN_AFTER);
  }

  /** Returns false if too many searches are under way. */
  boolean start(UpstreamServer server, DnsName name, RequestQueue.Priority priority) {
    if (running.size() >= MAX_SEARCHES) {
      return false;
    }
    Search search = new Search(server.zone(), name);
    recent.put(search, true);
    running.computeIfAbsent(search, key -> ask(server, name, priority, 1));
    return true;
  }

  boolean isRecent(DnsName route, DnsName name) {
    return recent.contains(new Search(route, name));
  }

  /** Whether there is room for searches that can be done without. */
  boolean hasRoomToSpare() {
    return running.size() < MAX_SEARCHES / 2;
  }

  /** Whether {@link #start} may soon fail. */
  boolean isCrowded() {
    return running.size() > MAX_SEARCHES * 3 / 4;
  }

  void forgetRecent() {
    recent.clear();
  }

  /** Cancels and forgets every search. */
  void reset() {
    running.values().forEach(Cancellable::cancel);
    running.clear();
    forgetRecent();
  }

  private Cancellable ask(
      UpstreamServer server, DnsName name, RequestQueue.Priority priority, int attempt) {
    return queries.ask(server, name, 0, priority, result -> ended(server, name, attempt, result));
  }

  private void ended(UpstreamServer server, DnsName name, int attempt, QueryResult result) {
    Search search = new Search(server.zone(), name);
    running.remove(search);
    boolean failed =
        result.kind() == QueryResult.Kind.NO_REPLY
            || result.kind() == QueryResult.Kind.SERVER_FAILURE;
    if (failed && attempt < MAX_ATTEMPTS && hasRoomToSpare()) {
      // Nothing else would repeat it while the answer that led to it is served from the cache.
      running.put(search, loop.schedule(RETRY_GAP, () -> askAgain(search, attempt + 1)));
    }
    listener.found(server, name, result);
  }

  private void askAgain(Search search, int attempt) {
    List<UpstreamServer> servers = serversOfRoute.apply(search.route);
    if (servers.isEmpty()) {
      running.remove(search);
    } else {
      UpstreamServer server = servers.get((attempt - 1) % servers.size());
      running.put(search, ask(server, search.name, RequestQueue.Priority.ROUTINE, attempt));
    }
  }
}

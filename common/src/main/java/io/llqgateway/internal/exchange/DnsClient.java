package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Network;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Sends ordinary requests from one loop. Each server has its own share of the sockets and its own
 * queue, so that a silent server holds up no other.
 */
public final class DnsClient implements DnsExchange {
  static final int MAX_ACTIVE_PER_SERVER = 256;
  static final int MAX_WAITING_PER_SERVER = 4096;
  private static final int MAX_ACTIVE = 2048;
  private static final int MAX_REQUESTS = 16_384;
  private static final int MAX_REMEMBERED_SERVERS = 4096;
  private static final Duration REMEMBERED_FOR = Duration.ofMinutes(10);
  private static final String OVERLOADED = "too many requests are waiting for an answer";

  private final Network network;
  private final QuerySockets sockets;
  private final StreamPool pool;
  private final ExpiringMap<DnsServer, ServerWays> ways;
  private final int maxActivePerServer;
  private final Map<DnsServer, Lane> lanes = new LinkedHashMap<>();
  private int active;
  private int requests;
  private boolean closed;

  private static final class Lane {
    final Set<PendingRequest<?>> active = new LinkedHashSet<>();
    final Set<PendingRequest<?>> waiting = new LinkedHashSet<>();
  }

  public DnsClient(Network network) {
    this(network, MAX_ACTIVE_PER_SERVER);
  }

  public DnsClient(Network network, int maxActivePerServer) {
    this.maxActivePerServer = maxActivePerServer;
    this.network = network;
    sockets = new QuerySockets(network);
    pool = new StreamPool(network);
    ways = new ExpiringMap<>(network.loop(), MAX_REMEMBERED_SERVERS, REMEMBERED_FOR);
  }

  @Override
  public RunningRequest query(DnsServer server, DnsMessage query, Callback<DnsMessage> callback) {
    ServerWays known = ways.get(server);
    if (known == null) {
      known = new ServerWays(network.loop());
      ways.put(server, known);
    }
    return admit(
        new PendingQuery(network, sockets, pool, known, server, query, callback, this::ended));
  }

  /** False while the server is given a new connection for each query over TCP. */
  public boolean pipelines(DnsServer server) {
    ServerWays known = ways.get(server);
    return known == null || known.pipelines();
  }

  /**
   * Sends the bytes once, unchanged, and returns the reply's bytes unchanged, so that TSIG holds.
   */
  public Cancellable relay(
      DnsServer server, byte[] request, boolean overStream, Callback<byte[]> callback) {
    return admit(new PendingRelay(network, server, request, overStream, callback, this::ended));
  }

  private RunningRequest admit(PendingRequest<?> request) {
    if (closed || active >= MAX_ACTIVE || requests >= MAX_REQUESTS) {
      request.failSoon(closed ? "the client is closed" : OVERLOADED);
      return request;
    }
    Lane lane = lanes.computeIfAbsent(request.server, server -> new Lane());
    if (lane.waiting.size() >= MAX_WAITING_PER_SERVER) {
      request.failSoon(OVERLOADED);
      return request;
    }
    requests++;
    if (lane.waiting.isEmpty() && lane.active.size() < maxActivePerServer) {
      start(lane, request);
    } else {
      lane.waiting.add(request);
    }
    return request;
  }

  private void startNext(Lane lane) {
    if (!closed && lane.active.size() < maxActivePerServer && !lane.waiting.isEmpty()) {
      PendingRequest<?> next = lane.waiting.iterator().next();
      lane.waiting.remove(next);
      start(lane, next);
    }
  }

  private void start(Lane lane, PendingRequest<?> request) {
    lane.active.add(request);
    active++;
    request.start();
  }

  private void ended(PendingRequest<?> request) {
    Lane lane = lanes.get(request.server);
    if (lane == null) {
      return;
    }
    if (lane.active.remove(request)) {
      active--;
      requests--;
      startNext(lane);
    } else if (lane.waiting.remove(request)) {
      requests--;
    }
    if (lane.active.isEmpty() && lane.waiting.isEmpty()) {
      lanes.remove(request.server);
    }
  }

  /** Closes every socket. Requests that are under way get no callback. */
  public void close() {
    closed = true;
    for (Lane lane : List.copyOf(lanes.values())) {
      List.copyOf(lane.waiting).forEach(PendingRequest::cancel);
      List.copyOf(lane.active).forEach(PendingRequest::cancel);
    }
    pool.close();
  }
}

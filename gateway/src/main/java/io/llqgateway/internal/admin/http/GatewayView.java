package io.llqgateway.internal.admin.http;

import io.llqgateway.internal.answers.feed.FeedStatus;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.clients.ClientDirectory;
import io.llqgateway.internal.upstream.UpstreamStatus;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * What the HTTP listener reads from a running gateway. Any thread may call, and no method blocks.
 */
public interface GatewayView {
  /** True from when the listeners are bound until the gateway begins to stop. */
  boolean isReady();

  CompletableFuture<List<UpstreamStatus>> upstreams();

  /** Iterates over the open feeds, in no order, without blocking their loop. */
  Iterable<FeedStatus> feeds();

  /** The limits that have turned something away in the last minute. */
  List<RejectionReason> recentLimits();

  ClientDirectory clients();

  /** Whether this reader may see clients' addresses. */
  boolean showsClientsTo(IpEndpoint reader);

  /** The clock of {@link FeedStatus}. */
  long nowNanos();
}

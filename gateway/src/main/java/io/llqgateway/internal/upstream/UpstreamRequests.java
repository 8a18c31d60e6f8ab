package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.GatewayIdentity;
import io.llqgateway.internal.source.ZoneChange;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Takes clients' ordinary requests to the upstreams. It lives on the core loop, except where a
 * method says otherwise.
 */
public interface UpstreamRequests {
  /** Whether ordinary queries for the name have somewhere to go. Any loop may call. */
  boolean canForward(DnsName name);

  /** The configured zone whose upstreams are asked for the name; null for the resolver. */
  default @Nullable DnsName zoneOf(DnsName name) {
    return DnsName.ROOT;
  }

  /**
   * The name that chooses the route. DS belongs to the parent (RFC 4035 §3.1.4.1), if that has a
   * route. Any loop may call.
   */
  default DnsName routingName(Question question) {
    return question.type() == Type.DS && canForward(question.nameInZone())
        ? question.nameInZone()
        : question.name();
  }

  /** The configured zone whose upstreams answer the question; null for the resolver. */
  default @Nullable DnsName routeOf(Question question) {
    return zoneOf(routingName(question));
  }

  /**
   * Whether the gateway is itself the authority for the name. The reply of {@link #forward} is then
   * final: no feed is newer, and nothing may cache or amend it. Any loop may call.
   */
  default boolean isOwnZone(DnsName name) {
    return false;
  }

  /** Says how clients reach this gateway, for the SOA, NS and SRV records of its own zones. */
  default void setIdentity(Supplier<GatewayIdentity> identity) {}

  /**
   * Sends an ordinary query of one question to a server for its name, and to the next on failure.
   */
  Cancellable forward(DnsMessage query, DnsExchange.Callback<UpstreamReply> callback);

  /**
   * The same, after so many replies that were old: it begins that far down the list of working
   * servers.
   */
  default Cancellable forward(
      DnsMessage query, int oldReplies, DnsExchange.Callback<UpstreamReply> callback) {
    return forward(query, callback);
  }

  /**
   * Sends a query that its route has no authority for: to the upstreams without a zone, unless they
   * are that route, and to the resolver if they do not serve it.
   */
  default Cancellable forwardDelegated(
      DnsMessage query, int oldReplies, DnsExchange.Callback<UpstreamReply> callback) {
    return forward(query, callback);
  }

  /** Gives a serving loop its own way to the upstreams. Any thread may call. */
  default DirectForwarder directFrom(Loop loop) {
    return question -> null;
  }

  /** Sets who learns of changes in the zones of forwarded answers, before any feed reports them. */
  default void onZoneChange(Consumer<ZoneChange> listener) {}

  /**
   * Relays a signed query or an update, byte for byte. After an update the zone is checked at once.
   */
  Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback);

  /** Acts on a NOTIFY and returns the response; null if no upstream owns that address or key. */
  byte @Nullable [] notified(IpEndpoint from, DnsMessage notify, byte[] bytes);
}

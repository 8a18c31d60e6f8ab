package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.source.Freshness;

/** The reply to a forwarded query, with what is known of its age. */
public record UpstreamReply(DnsMessage message, Freshness freshness) {
  public static UpstreamReply current(DnsMessage message) {
    return new UpstreamReply(message, Freshness.CURRENT);
  }
}

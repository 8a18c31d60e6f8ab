package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.kinds.SourceKinds;

/** An upstream and the zone that it serves; the root stands for all names. */
public record UpstreamSpec(DnsName zone, ServerUrl url) {
  /** Reads {@code [ZONE=]URL}. */
  public static UpstreamSpec parse(String text) {
    int equals = endOfZone(text);
    if (equals < 0) {
      return new UpstreamSpec(DnsName.ROOT, SourceKinds.parseUpstream(text));
    }
    return new UpstreamSpec(
        DnsName.parse(text.substring(0, equals).strip()).toLowerCase(),
        SourceKinds.parseUpstream(text.substring(equals + 1).strip()));
  }

  /**
   * The index of the equals sign after the zone, or -1. Those in a URL's parameters do not count.
   */
  static int endOfZone(String text) {
    int equals = text.indexOf('=');
    String before = text.substring(0, Math.max(0, equals));
    return before.contains("://") || before.matches("(?s).*\\?[a-z]+") ? -1 : equals;
  }
}

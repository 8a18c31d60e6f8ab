package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.kinds.SourceKinds;

/** An upstream and the zone that it serves; the root stands for all names. */
public record UpstreamSpec(DnsName zone, ServerUrl url) {
  /** Reads {@code [ZONE=]URL}. */
  public static UpstreamSpec parse(String text) {
    int equals = text.indexOf('=');
    int scheme = text.indexOf("://");
    if (equals < 0 || (scheme >= 0 && scheme < equals)) {
      return new UpstreamSpec(DnsName.ROOT, SourceKinds.parseUrl(text));
    }
    return new UpstreamSpec(
        DnsName.parse(text.substring(0, equals).strip()).toLowerCase(),
        SourceKinds.parseUrl(text.substring(equals + 1).strip()));
  }
}

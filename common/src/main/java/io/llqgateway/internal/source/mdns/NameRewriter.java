package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.source.LinkZone;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Translates between a zone and its link's {@code local} (RFC 8766 §5.5). Labels are bytes, and TXT
 * data is never changed.
 *
 * @param apex the zone that is asked: one of the other two, or a reverse zone
 * @param hosts the same as {@code services} unless host names have a zone of their own
 */
record NameRewriter(DnsName apex, DnsName services, DnsName hosts) {
  /** Null if no such name can exist on the link. */
  @Nullable DnsName toLink(DnsName name) {
    return LinkZone.isReverse(apex) ? name : name.moved(apex, LinkNames.LOCAL);
  }

  /** The record under this owner; null if a name within it would become too long. */
  @Nullable DnsRecord fromLink(DnsName owner, DnsRecord record) {
    return record.renamed(
        owner,
        name -> {
          if (!name.isUnder(LinkNames.LOCAL)) {
            return name;
          }
          boolean host =
              record.type() == Type.SRV
                  || !apex.equals(services)
                  || LinkNames.serviceType(name) == null;
          return name.moved(LinkNames.LOCAL, host ? hosts : services);
        });
  }
}

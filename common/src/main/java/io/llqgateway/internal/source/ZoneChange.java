package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsName;
import java.util.Set;

/**
 * What may have changed in a zone. Answers about other names are as they were.
 *
 * @param names the owners of changed records. Their ancestors may have begun or ceased to exist.
 * @param subtrees names at and under which any answer may have changed, through a wildcard, an
 *     alias or a zone cut. Without a transfer this is the apex alone.
 */
public record ZoneChange(DnsName apex, Set<DnsName> names, Set<DnsName> subtrees) {
  public static ZoneChange none(DnsName apex) {
    return new ZoneChange(apex, Set.of(), Set.of());
  }

  public boolean isEmpty() {
    return names.isEmpty() && subtrees.isEmpty();
  }

  public static ZoneChange whole(DnsName apex) {
    return new ZoneChange(apex, Set.of(), Set.of(apex));
  }
}

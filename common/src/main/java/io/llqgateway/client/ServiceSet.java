package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsName;
import java.util.List;
import java.util.Map;

/**
 * The result of a browse.
 *
 * @param services by the instance's name, in the order of the names
 * @param unresolved why other instances are left out, by their names as text
 */
record ServiceSet(Map<DnsName, Service> services, Map<String, String> unresolved) {
  static final ServiceSet EMPTY = new ServiceSet(Map.of(), Map.of());

  List<Service> list() {
    return List.copyOf(services.values());
  }
}

package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.io.IpEndpoint;

/**
 * One address of a discovered server.
 *
 * @param host the SRV target, which a DNS Push server's certificate must hold
 */
public record DiscoveredEndpoint(AdvertisedService service, String host, IpEndpoint address) {
  public String url() {
    return service.kind().scheme() + "://" + host + ":" + address.port();
  }
}

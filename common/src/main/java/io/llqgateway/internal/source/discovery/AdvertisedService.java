package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.ServerUrl;
import org.jspecify.annotations.Nullable;

/** A subscription protocol that a zone can advertise, the preferred one first. */
public enum AdvertisedService {
  PUSH("_dns-push-tls._tcp", ServerUrl.Scheme.PUSH),
  LLQ("_dns-llq._udp", ServerUrl.Scheme.LLQ);

  private final String labels;
  private final ServerUrl.Scheme scheme;

  AdvertisedService(String labels, ServerUrl.Scheme scheme) {
    this.labels = labels;
    this.scheme = scheme;
  }

  /** The owner of the zone's SRV records; null if the zone's name leaves no room for it. */
  public @Nullable DnsName nameIn(DnsName zone) {
    return zone.length() + labels.length() + 1 > DnsName.MAX_LENGTH ? null : zone.prepend(labels);
  }

  public ServerUrl.Scheme scheme() {
    return scheme;
  }
}

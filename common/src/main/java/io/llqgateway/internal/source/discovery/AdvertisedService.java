package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.llq.LlqSource;
import io.llqgateway.internal.source.push.PushSource;
import org.jspecify.annotations.Nullable;

/** The SRV names by which a zone advertises its subscription servers, the preferred one first. */
public enum AdvertisedService {
  PUSH("_dns-push-tls._tcp", PushSource.KIND),
  LLQ("_dns-llq._udp", LlqSource.KIND);

  private final String labels;

  @SuppressWarnings("ImmutableEnumChecker") // Kinds have no state.
  private final SourceKind kind;

  AdvertisedService(String labels, SourceKind kind) {
    this.labels = labels;
    this.kind = kind;
  }

  /** The owner of the zone's SRV records; null if the zone's name leaves no room for it. */
  public @Nullable DnsName nameIn(DnsName zone) {
    return zone.length() + labels.length() + 1 > DnsName.MAX_LENGTH ? null : zone.prepend(labels);
  }

  public SourceKind kind() {
    return kind;
  }
}

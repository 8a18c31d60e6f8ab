package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.discovery.AddressBan;
import io.llqgateway.internal.source.discovery.DiscoveredEndpoint;
import io.llqgateway.internal.source.discovery.DiscoveryRules;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Discovery as the operator's settings allow it. */
final class GatewayDiscoveryRules implements DiscoveryRules {
  private static final Logger LOG = LoggerFactory.getLogger(GatewayDiscoveryRules.class);

  private final RouterContext context;
  private final LogLimiter<Objection> logLimiter;

  GatewayDiscoveryRules(RouterContext context) {
    this.context = context;
    this.logLimiter = new LogLimiter<>(context.loop);
  }

  @Override
  public boolean bans(IpEndpoint address) {
    return AddressBan.bans(address, context.gateway.get(Options.ALLOW_DISCOVERED));
  }

  @Override
  public boolean isSelf(DiscoveredEndpoint endpoint) {
    return context.isSelf(endpoint.address(), endpoint.service().kind().has(SourceKind.Trait.TLS));
  }

  @Override
  public int maxServers() {
    return context.gateway.get(Options.MAX_DISCOVERED_SERVERS);
  }

  @Override
  public @Nullable Path trustedCertificates() {
    return context.gateway.get(Options.DISCOVERED_CA).orElse(null);
  }

  @Override
  public SourceObserver observer(SourceKind kind) {
    return context.meters.observer(kind);
  }

  @Override
  public void passedOver(DnsName zone, DiscoveredEndpoint endpoint, Objection objection) {
    if (objection != Objection.LOOP) {
      context
          .gateway
          .rejections()
          .refused(
              objection == Objection.ADDRESS
                  ? RejectionReason.DISCOVERED_ADDRESS
                  : RejectionReason.MAX_DISCOVERED_SERVERS);
    }
    if (logLimiter.shouldLog(objection)) {
      String why =
          switch (objection) {
            case ADDRESS -> "allow-discovered does not list its address";
            case TOO_MANY -> "max-discovered-servers has been reached";
            case LOOP -> "it is a loop: the SRV record leads back to this gateway itself";
          };
      LOG.warn(
          "{} at {}, discovered for {}, is not used, because {}",
          endpoint.url(),
          endpoint.address(),
          zone,
          why);
    }
  }
}

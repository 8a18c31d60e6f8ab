package io.llqgateway.internal.upstream;

import io.llqgateway.internal.discovery.AddressBan;
import io.llqgateway.internal.discovery.DiscoveryRules;
import io.llqgateway.internal.discovery.Endpoint;
import io.llqgateway.internal.discovery.Service;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.Reason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.wire.DnsName;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Discovery as the operator's settings allow it. */
final class GatewayRules implements DiscoveryRules {
  private static final Logger LOG = LoggerFactory.getLogger(GatewayRules.class);

  private final Context context;
  private final News<Objection> news;

  GatewayRules(Context context) {
    this.context = context;
    this.news = new News<>(context.loop);
  }

  @Override
  public boolean bans(IpEndpoint address) {
    return AddressBan.bans(address, context.policy.get(Options.ALLOW_DISCOVERED));
  }

  @Override
  public boolean isSelf(Endpoint endpoint) {
    return context.isSelf(endpoint.address(), endpoint.service() == Service.PUSH);
  }

  @Override
  public int maxServers() {
    return context.policy.get(Options.MAX_DISCOVERED_SERVERS);
  }

  @Override
  public @Nullable Path trustedCertificates() {
    return context.policy.get(Options.DISCOVERED_CA).orElse(null);
  }

  @Override
  public SourceObserver observer(ServerUrl.Scheme scheme) {
    return context.meters.observer(scheme);
  }

  @Override
  public void passedOver(DnsName zone, Endpoint endpoint, Objection objection) {
    if (objection != Objection.LOOP) {
      context
          .policy
          .rejections()
          .refused(
              objection == Objection.ADDRESS
                  ? Reason.DISCOVERED_ADDRESS
                  : Reason.MAX_DISCOVERED_SERVERS);
    }
    if (news.is(objection)) {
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

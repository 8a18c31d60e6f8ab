package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import org.xbill.DNS.DClass;

/** {@code llq://}: Long-Lived Queries (RFC 8764). */
public enum LlqKind implements SourceKind {
  INSTANCE;

  private static final int DNSEXTD_MAX_DATAGRAM = 8192;

  @Override
  public String scheme() {
    return "llq";
  }

  @Override
  public int defaultPort() {
    return 5352;
  }

  @Override
  public Source create(SourceEnvironment environment, SourceConfig config) {
    Network network = environment.network();
    DnsExchange exchange = environment.exchange();
    if (environment.role() == SourceEnvironment.Role.GATEWAY || !config.policy().isConfigured()) {
      return new LlqSource(network, exchange, config);
    }
    boolean sameServer = config.queries().address().equals(config.address());
    return LlqSource.asOnlySource(
        network,
        sameServer ? new EarlyTimeoutExchange(network.loop(), exchange) : exchange,
        config);
  }

  @Override
  public boolean canFollow(Question question) {
    return !question.isAny() && question.dnsClass() == DClass.IN;
  }

  @Override
  public boolean pollsWhenDeclined() {
    return true;
  }

  /** dnsextd notices only the changes that pass through it. */
  @Override
  public boolean takesUpdates() {
    return true;
  }

  /** dnsextd's TCP service does not work, so TCP is only for what it cannot read over UDP. */
  @Override
  public boolean relaysOverStream(int updateLength) {
    return updateLength > DNSEXTD_MAX_DATAGRAM;
  }
}

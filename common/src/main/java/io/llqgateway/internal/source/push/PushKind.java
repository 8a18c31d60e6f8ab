package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import java.util.List;

/** {@code push://}: DNS Push (RFC 8765). */
public enum PushKind implements SourceKind {
  INSTANCE;

  @Override
  public String scheme() {
    return "push";
  }

  @Override
  public int defaultPort() {
    return 853;
  }

  @Override
  public Source create(SourceEnvironment environment, SourceConfig config) {
    return environment.role() == SourceEnvironment.Role.GATEWAY || !config.policy().isConfigured()
        ? PushSource.inGateway(
            environment.network(), environment.exchange(), config, environment.discoveredQuota())
        : new PushSource(environment.network(), environment.exchange(), config);
  }

  @Override
  public List<String> parameters() {
    return List.of("dns", "ca", "name", "pin");
  }

  @Override
  public boolean usesTls() {
    return true;
  }

  @Override
  public boolean canFollow(Question question) {
    return true;
  }
}

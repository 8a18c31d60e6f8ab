package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import java.util.List;

/** {@code dns://}: an ordinary DNS server, followed by NOTIFY, the serial and IXFR. */
public enum ZoneKind implements SourceKind {
  INSTANCE;

  @Override
  public String scheme() {
    return "dns";
  }

  @Override
  public int defaultPort() {
    return 53;
  }

  @Override
  public Source create(SourceEnvironment environment, SourceConfig config) {
    return new ZoneSource(environment.network(), environment.exchange(), config, config.key());
  }

  @Override
  public List<String> parameters() {
    return List.of("dns", "key");
  }

  @Override
  public boolean subscribes() {
    return false;
  }

  @Override
  public boolean takesUpdates() {
    return true;
  }
}

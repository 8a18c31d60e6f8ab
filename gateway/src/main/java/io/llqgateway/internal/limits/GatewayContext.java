package io.llqgateway.internal.limits;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Settings;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.function.Supplier;

/** What every part of one gateway shares: the current settings, the limits and the meters. */
public record GatewayContext(
    Supplier<Settings> settings,
    Admission admission,
    Rejections rejections,
    ClientLog clientLog,
    MeterRegistry meters) {
  public static GatewayContext of(
      Supplier<Settings> settings, Loop clock, MeterRegistry meters, int clientTableSize) {
    Admission admission = new Admission(settings, clock, clientTableSize);
    expose(admission.live(), "live", meters);
    expose(admission.backlog(), "backlog", meters);
    ClientLog log = new ClientLog(settings);
    return new GatewayContext(settings, admission, new Rejections(meters, log, clock), log, meters);
  }

  private static void expose(MemoryBudget budget, String use, MeterRegistry meters) {
    Gauge.builder("llq.gateway.held.bytes", budget, MemoryBudget::held)
        .description("Estimated memory that counts towards max-live-bytes or max-backlog-bytes")
        .tag("use", use)
        .register(meters);
  }

  /** The option's value now. A reload may change it, so read it where it is used. */
  public <T> T get(Option<T> option) {
    return settings.get().get(option);
  }
}

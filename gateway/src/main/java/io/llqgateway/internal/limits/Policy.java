package io.llqgateway.internal.limits;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Settings;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.function.Supplier;

/** The current settings with the counts that they limit: what every part of one gateway shares. */
public record Policy(
    Supplier<Settings> settings, Admission admission, Rejections rejections, MeterRegistry meters) {
  public static Policy of(
      Supplier<Settings> settings, Loop clock, MeterRegistry meters, int clientTableSize) {
    return new Policy(
        settings, new Admission(settings, clock, clientTableSize), new Rejections(meters), meters);
  }

  /** The option's value now. A reload may change it, so read it where it is used. */
  public <T> T get(Option<T> option) {
    return settings.get().get(option);
  }
}

package io.llqgateway.internal.runtime;

import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;

/** Settings for a real gateway within the test's own process. */
final class Loopback {
  static final Settings SETTINGS =
      Settings.defaults()
          .with(Options.THREADS, "1")
          .with(Options.DRAIN_TIMEOUT, "0s")
          .with(Options.LISTEN, "127.0.0.1:0")
          .with(Options.TLS_LISTEN, "127.0.0.1:0")
          .with(Options.HTTP_LISTEN, "off");

  private Loopback() {}
}

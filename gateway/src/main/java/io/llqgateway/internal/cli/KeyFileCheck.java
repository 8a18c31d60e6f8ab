package io.llqgateway.internal.cli;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.SettingsException;
import io.llqgateway.internal.settings.SettingsLoader;
import io.llqgateway.internal.transport.Listeners;
import io.llqgateway.internal.transport.socket.ListenException;
import io.llqgateway.internal.transport.tls.CertificateWarnings;
import io.llqgateway.internal.upstream.UpstreamFiles;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;

/** Validates the contents of the key and certificate files that the settings name. */
final class KeyFileCheck {
  private KeyFileCheck() {}

  /**
   * All that is legal but probably wrong in settings that the loader has just loaded, and that
   * passed {@link #check}.
   */
  static List<String> warnings(SettingsLoader loader, Settings settings) {
    List<String> warnings = new ArrayList<>(loader.warnings());
    try {
      warnings.addAll(CertificateWarnings.of(settings, Instant.now()));
    } catch (IOException e) {
      warnings.add(String.valueOf(e.getMessage()));
    }
    return warnings.stream().map(Presentation::safe).toList();
  }

  /** Reads the keys and certificates with the code that will use them. */
  static void check(Settings settings) throws SettingsException {
    List<String> problems = new ArrayList<>();
    try {
      UpstreamFiles.read(settings);
    } catch (IllegalArgumentException e) {
      String.valueOf(e.getMessage()).lines().forEach(problems::add);
    }
    try {
      Listeners.validate(settings);
    } catch (ListenException e) {
      problems.add(String.valueOf(e.getMessage()));
    }
    if (!problems.isEmpty()) {
      throw new SettingsException(problems);
    }
  }
}

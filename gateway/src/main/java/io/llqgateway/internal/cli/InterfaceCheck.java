package io.llqgateway.internal.cli;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.netty.InterfaceState;
import io.llqgateway.internal.settings.LinkZones;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import java.util.List;

/**
 * Finds upstreams whose interface cannot be used now. {@code serve} waits for such an interface.
 */
final class InterfaceCheck {
  private InterfaceCheck() {}

  static List<String> problems(Settings settings) {
    return LinkZones.of(settings.get(Options.UPSTREAM)).stream()
        .map(zone -> InterfaceState.read(zone.url().interfaceName()))
        .filter(state -> state.device() == null)
        .map(state -> Options.UPSTREAM.name() + ": " + state.problem() + "; " + choices())
        .distinct()
        .toList();
  }

  private static String choices() {
    List<String> names = InterfaceState.usableNames();
    return names.isEmpty()
        ? "no interface here carries multicast"
        : "those that carry multicast are " + Presentation.safe(String.join(", ", names));
  }
}

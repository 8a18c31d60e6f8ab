package io.llqgateway.it.peers;

import java.util.List;

/** Debian's Avahi with its own D-Bus, in a namespace, which ends both. */
public final class Avahi {
  private static final String SET_UP =
      """
      mount -t tmpfs tmpfs /run
      mkdir /run/dbus
      rm -f /etc/avahi/services/*
      dbus-uuidgen --ensure=/etc/machine-id
      printf '[server]\\nhost-name=%s\\nallow-interfaces=%s\\n[wide-area]\\nenable-wide-area=no\\n' > /etc/avahi/avahi-daemon.conf
      """;

  private final Namespace.Program daemon;

  /** Starts it on one interface as {@code NAME.local}, and does not wait. */
  public Avahi(Namespace host, String name, String device) {
    host.sh(SET_UP.formatted(name, device));
    host.start(List.of("dbus-daemon", "--system", "--nofork", "--nopidfile", "--print-address"))
        .awaitOutput("unix:");
    daemon = host.start(List.of("avahi-daemon", "--no-chroot", "--no-drop-root", "--no-rlimits"));
  }

  public void awaitReady() {
    daemon.awaitOutput("Server startup complete");
  }

  public String log() {
    return daemon.output();
  }
}

package io.llqgateway.it.peers;

import java.util.List;

/** NSD, which is changed by editing the zone file and reloading. It takes no key. */
public final class Nsd extends NameServer {
  @Override
  public void update(String zone, String... lines) {
    long serial = zoneFile(zone).edit(lines);
    reloadBy(
        () -> {
          Command.run("sh", "-c", "kill -HUP " + process().pid()).succeeded();
          Await.until("NSD to reload", () -> serial(zone) == serial);
        });
  }

  @Override
  public void catchUp(String zone, long serial) {
    if (serial(zone) != serial) {
      reloadBy(() -> super.catchUp(zone, serial));
    }
  }

  // A reload starts new server processes, and for a moment the old ones answer beside them.
  private void reloadBy(Runnable action) {
    List<ProcessHandle> old = process().children().flatMap(ProcessHandle::children).toList();
    action.run();
    awaitEnd(old);
  }

  @Override
  List<String> configure() {
    StringBuilder config = new StringBuilder();
    config.append(
        """
        server:
          ip-address: 127.0.0.1@%2$d
          do-ip6: no
          username: ""
          zonesdir: "%1$s"
          xfrdir: "%1$s"
          database: ""
          pidfile: ""
          zonelistfile: "zone.list"
          xfrdfile: ""
          cookie-secret-file: "cookies"
          verbosity: 1
          rrl-ratelimit: 0
          xfrd-reload-timeout: 0
        remote-control:
          control-enable: no
        """
            .formatted(files.resolve(""), port()));
    for (String zone : zones) {
      config.append("zone:\n  name: %s\n  zonefile: %s.zone\n".formatted(zone, zone));
      if (transfers == Transfers.LOOPBACK) {
        config.append("  provide-xfr: 127.0.0.0/8 NOKEY\n  store-ixfr: yes\n  create-ixfr: yes\n");
      }
      if (primary != null) {
        config.append("  allow-notify: 127.0.0.1 NOKEY\n");
        config.append("  request-xfr: 127.0.0.1@%d NOKEY\n".formatted(primary.port()));
      }
      notified.forEach(target -> config.append("  notify: 127.0.0.1@" + target + " NOKEY\n"));
    }
    return List.of("nsd", "-d", "-c", files.write("nsd.conf", config.toString()).toString());
  }

  @Override
  boolean isReady() {
    return log().contains("nsd started") && servesEveryZone();
  }
}

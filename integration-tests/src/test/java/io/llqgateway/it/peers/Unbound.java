package io.llqgateway.it.peers;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A resolver that knows its stub zones on loopback, and refuses every other name. */
public final class Unbound extends Daemon {
  private final Map<String, Integer> stubs = new LinkedHashMap<>();

  /** Resolves the zone at this port of 127.0.0.1. */
  public Unbound stub(String zone, int port) {
    stubs.put(zone, port);
    return this;
  }

  @Override
  List<String> configure() {
    StringBuilder config = new StringBuilder();
    // Its sockets are bound to loopback, so not even a referral can lead it to another host.
    config.append(
        """
        server:
          interface: 127.0.0.1@%d
          outgoing-interface: 127.0.0.1
          do-ip6: no
          do-not-query-localhost: no
          directory: "%s"
          chroot: ""
          username: ""
          pidfile: ""
          use-syslog: no
          log-queries: yes
          module-config: "iterator"
          qname-minimisation: no
          local-zone: "." refuse
        """
            .formatted(port(), files.resolve("")));
    stubs.keySet().forEach(zone -> config.append("  local-zone: \"" + zone + "\" transparent\n"));
    // A stub for the root, which it refuses itself, takes the place of the built-in root servers.
    Map<String, Integer> all = new LinkedHashMap<>(stubs);
    all.putIfAbsent(".", port());
    all.forEach(
        (zone, port) ->
            config.append(
                "stub-zone:\n  name: \"%s\"\n  stub-addr: 127.0.0.1@%d\n".formatted(zone, port)));
    return List.of(
        "unbound", "-d", "-c", files.write("unbound.conf", config.toString()).toString());
  }

  @Override
  boolean isReady() {
    return log().contains("start of service");
  }
}

package io.llqgateway.it.peers;

import java.util.List;

/** Knot DNS. Debian's package has no query log, but {@link #log} shows transfers and updates. */
public final class Knot extends NameServer {
  @Override
  List<String> configure() {
    String key = transfers == Transfers.KEY ? "    key: " + KEY_NAME + "\n" : "";
    StringBuilder config = new StringBuilder();
    config.append(
        """
        server:
            rundir: "%1$s"
            listen: 127.0.0.1@%2$d
            udp-workers: 1
            tcp-workers: 1
            background-workers: 2
        log:
          - target: stderr
            any: info
        database:
            storage: "%1$s"
            journal-db-max-size: 64M
        key:
          - id: %3$s
            algorithm: hmac-sha256
            secret: %4$s
        acl:
          - id: update
            address: 127.0.0.0/8
            action: [update, notify]
          - id: transfer
            address: 127.0.0.0/8
            action: transfer
        """
            .formatted(files.resolve(""), port(), KEY_NAME, secret()));
    config.append(key).append("remote:\n");
    for (int target : notified) {
      config.append("  - id: p%d\n    address: 127.0.0.1@%d\n%s".formatted(target, target, key));
    }
    if (primary != null) {
      config.append("  - id: primary\n    address: 127.0.0.1@%d\n".formatted(primary.port()));
    }
    config.append("zone:\n");
    for (String zone : zones) {
      config.append("  - domain: %s\n    storage: \"%s\"\n".formatted(zone, files.resolve("")));
      config.append(
          "    acl: [update%s]\n".formatted(transfers == Transfers.NOBODY ? "" : ", transfer"));
      config.append(signed.contains(zone) ? "    dnssec-signing: on\n" : "");
      config.append(primary == null ? "" : "    master: primary\n");
      notified.forEach(target -> config.append("    notify: p" + target + "\n"));
    }
    return List.of("knotd", "-c", files.write("knot.conf", config.toString()).toString());
  }

  @Override
  boolean isReady() {
    return log().contains("server started") && servesEveryZone();
  }
}

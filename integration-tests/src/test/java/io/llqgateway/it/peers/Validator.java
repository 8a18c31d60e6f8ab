package io.llqgateway.it.peers;

import java.util.List;
import java.util.Map;

/**
 * A validating resolver that forwards to ports of 127.0.0.1 and caches nothing, so that every query
 * tests what it forwards to. Its sockets are bound to loopback, so it can reach no other host.
 */
public final class Validator extends Daemon {
  /** Which program it is. */
  public enum Make {
    UNBOUND,
    BIND
  }

  private final Make make;
  private final String anchor;
  private final Map<String, Integer> forwarders;

  /**
   * @param anchor a DS record, as {@link NameServer#ds} gives it
   * @param forwarders the port for each zone, which must include the root
   */
  public Validator(Make make, String anchor, Map<String, Integer> forwarders) {
    this.make = make;
    this.anchor = anchor;
    this.forwarders = forwarders;
  }

  /** The DS record as BIND and delv read it. */
  public static String trustAnchors(String ds) {
    String[] words = ds.split(" ", -1);
    return "trust-anchors { %s static-ds %s %s %s \"%s\"; };\n"
        .formatted(words[0], words[3], words[4], words[5], words[6]);
  }

  @Override
  List<String> configure() {
    return make == Make.BIND ? bind() : unbound();
  }

  private List<String> bind() {
    StringBuilder config = new StringBuilder(trustAnchors(anchor));
    config.append(
"""
controls { };
options {
  directory "%s"; pid-file none; session-keyfile none;
  listen-on port %d { 127.0.0.1; }; listen-on-v6 { none; }; query-source address 127.0.0.1;
  dnssec-validation yes; max-cache-ttl 0; max-ncache-ttl 0; servfail-ttl 0;
};
"""
            .formatted(files.resolve(""), port()));
    forwarders.forEach(
        (zone, port) ->
            config.append(
                "zone \"%s\" { type forward; forward only; forwarders { 127.0.0.1 port %d; }; };\n"
                    .formatted(zone, port)));
    return List.of(
        "named",
        "-g",
        "-4",
        "-n",
        "1",
        "-c",
        files.write("named.conf", config.toString()).toString());
  }

  private List<String> unbound() {
    StringBuilder config =
        new StringBuilder(
"""
server:
  interface: 127.0.0.1@%d
  outgoing-interface: 127.0.0.1
  do-ip6: no
  do-not-query-localhost: no
  directory: ""
  chroot: ""
  username: ""
  pidfile: ""
  use-syslog: no
  val-log-level: 2
  cache-max-ttl: 0
  local-zone: "test." nodefault
  trust-anchor: "%s"
"""
                .formatted(port(), anchor));
    forwarders.forEach(
        (zone, port) ->
            config.append(
                "forward-zone:\n  name: \"%s\"\n  forward-addr: 127.0.0.1@%d\n"
                    .formatted(zone, port)));
    return List.of(
        "unbound", "-d", "-c", files.write("unbound.conf", config.toString()).toString());
  }

  @Override
  boolean isReady() {
    return log().contains(make == Make.BIND ? " running\n" : "start of service");
  }
}

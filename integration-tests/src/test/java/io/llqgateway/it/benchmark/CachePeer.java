package io.llqgateway.it.benchmark;

import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** Another cache in front of an origin on loopback, running on the server's CPUs. */
final class CachePeer implements AutoCloseable {
  private static final String DNSDIST =
      """
      setSecurityPollSuffix("")
      setLocal("127.0.0.1:%d")
      newServer({address = "127.0.0.1:%d"}):setUp()
      getPool(""):setCache(newPacketCache(100000))
      setUDPMultipleMessagesVectorSize(64)
      """;

  private static final String DNSDIST_TLS =
      """
      addTLSLocal("127.0.0.1:%%3$d", "%s", "%s")
      """;

  // The stub for the root takes the place of the built-in root servers.
  private static final String UNBOUND =
      """
      server:
        interface: 127.0.0.1@%d
        outgoing-interface: 127.0.0.1
        do-ip6: no
        do-not-query-localhost: no
        num-threads: 1
        directory: ""
        chroot: ""
        username: ""
        pidfile: ""
        use-syslog: no
        module-config: "iterator"
        qname-minimisation: no
        local-zone: "test." nodefault
      stub-zone:
        name: "."
        stub-addr: 127.0.0.1@%2$d
      stub-zone:
        name: "bench.test"
        stub-addr: 127.0.0.1@%2$d
      """;

  final int port = Ports.free();
  final int tlsPort = Ports.free();
  private final Process process;

  private CachePeer(Run run, int originPort, String settings, String... command)
      throws IOException {
    String name = run.name() + "-" + Path.of(command[0]).getFileName();
    List<String> words = run.machine().asServer(command);
    words.add(
        Files.writeString(
                run.suite().out.resolve(name + ".conf"),
                settings.formatted(port, originPort, tlsPort))
            .toAbsolutePath()
            .toString());
    Path log = run.suite().out.resolve(name + ".log");
    process =
        new ProcessBuilder(words).redirectErrorStream(true).redirectOutput(log.toFile()).start();
    try {
      Await.until(
          name + " to answer; see " + log,
          Duration.ofSeconds(10),
          () ->
              Command.run(
                      "dig",
                      "-r",
                      "@127.0.0.1",
                      "-p",
                      "" + port,
                      "+tries=1",
                      "+time=1",
                      "q0." + Subject.ZONE,
                      "TXT")
                  .output()
                  .contains("ANSWER: 1"));
    } catch (AssertionError e) {
      close();
      throw e;
    }
  }

  static CachePeer dnsdist(Run run, int originPort) throws IOException {
    return dnsdist(run, originPort, DNSDIST);
  }

  private static CachePeer dnsdist(Run run, int originPort, String settings) throws IOException {
    return new CachePeer(
        run, originPort, settings, "dnsdist", "--supervised", "--disable-syslog", "-C");
  }

  static CachePeer dnsdistWithTls(Run run, int originPort) throws IOException {
    String certificate = run.suite().out.resolve("dnsdist.pem").toAbsolutePath().toString();
    String key = run.suite().out.resolve("dnsdist.key").toAbsolutePath().toString();
    Command.run(
            "openssl",
            "req",
            "-x509",
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:P-256",
            "-nodes",
            "-subj",
            "/CN=dnsdist.test",
            "-out",
            certificate,
            "-keyout",
            key)
        .succeeded();
    return dnsdist(run, originPort, DNSDIST + DNSDIST_TLS.formatted(certificate, key));
  }

  static CachePeer unbound(Run run, int originPort) throws IOException {
    return new CachePeer(run, originPort, UNBOUND, "/usr/sbin/unbound", "-d", "-c");
  }

  long pid() {
    return process.pid();
  }

  @Override
  public void close() {
    process.destroyForcibly();
  }
}

package io.llqgateway.it.peers;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.util.List;
import org.xbill.DNS.Message;

/** A real DNS server on a free port of 127.0.0.1, with its files in a temporary directory. */
public abstract class Daemon implements AutoCloseable {
  private static final String LOG = "log";

  final Scratch files = new Scratch();
  private final int port = Ports.free();
  private Process process;

  Daemon() {}

  /** Writes the configuration, and returns the command that runs the server in the foreground. */
  abstract List<String> configure();

  abstract boolean isReady();

  public final int port() {
    return port;
  }

  public final InetSocketAddress address() {
    return Ports.loopback(port);
  }

  /** Such as {@code 127.0.0.1:15353}. */
  public final String hostPort() {
    return "127.0.0.1:" + port;
  }

  /** What the server has printed since it last started. */
  public final String log() {
    return files.read(LOG);
  }

  public final String dig(String... arguments) {
    return Command.dig(port, arguments);
  }

  public final Message ask(String name, int type) {
    return Queries.ask(address(), name, type);
  }

  final ProcessHandle process() {
    return process.toHandle();
  }

  /** Starts or restarts it on its port, with the present settings, and waits until it serves. */
  public final void start() {
    stop();
    try {
      process = Command.builder(configure()).redirectOutput(files.resolve(LOG).toFile()).start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    try {
      Await.until("the server to start", () -> !process.isAlive() || isReady());
      assertThat(process.isAlive()).as("the server is running").isTrue();
    } catch (AssertionError e) {
      stop();
      throw new AssertionError(log(), e);
    }
  }

  /** Starts it in the namespace, which ends it, and waits until it answers there for the zone. */
  public final void startIn(Namespace host, String zone) {
    Namespace.Program program = host.start(configure());
    try {
      Await.until(
          "the server to start",
          () ->
              host.run(
                      "dig",
                      "-r",
                      "@127.0.0.1",
                      "-p",
                      "" + port,
                      "+tries=1",
                      "+time=1",
                      zone,
                      "SOA")
                  .output()
                  .contains("ANSWER: 1"));
    } catch (AssertionError e) {
      throw new AssertionError(program.output(), e);
    }
  }

  public final void stop() {
    if (process != null) {
      try {
        List<ProcessHandle> children = process.descendants().toList();
        process.destroy();
        Await.until("the server to stop", () -> !process.isAlive());
        awaitEnd(children);
      } finally {
        process.destroyForcibly();
        process = null;
      }
    }
  }

  /** A process that has ended but is not yet reaped has no command. */
  static void awaitEnd(List<ProcessHandle> processes) {
    Await.until(
        "processes to end",
        () -> processes.stream().allMatch(each -> each.info().command().isEmpty()));
  }

  @Override
  public final void close() {
    try (files) {
      stop();
    }
  }
}

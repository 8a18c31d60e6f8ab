package io.llqgateway.it.peers;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.Assumptions;

/**
 * A host of a test's own: a network and a mount namespace, with loopback up, no route out and a
 * private copy of {@code /etc} whose resolv.conf is empty. Making one needs root, and skips the
 * test for other users.
 */
public final class Namespace implements AutoCloseable {
  private static final String SET_UP =
      """
      set -e
      ip link set lo up
      echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad || true
      mount -t tmpfs tmpfs "$0"
      cp -a /etc "$0/etc"
      mount --bind "$0/etc" /etc
      rm -f /etc/resolv.conf
      : > /etc/resolv.conf
      echo ready
      exec cat
      """;

  private final Scratch files = new Scratch();
  private final List<Process> started = new ArrayList<>();

  /** Keeps the namespaces alive. It reads a pipe, so it ends when this JVM does. */
  private final Process holder;

  public Namespace() {
    Command probe = Command.run("unshare", "--net", "--mount", "true");
    if (probe.status() != 0) {
      files.close();
      Assumptions.abort("network and mount namespaces need root: " + probe.output().strip());
    }
    Path mountPoint = files.resolve("private");
    Command.run("mkdir", mountPoint.toString()).succeeded();
    holder =
        launch(
            List.of("unshare", "--net", "--mount", "sh", "-c", SET_UP, mountPoint.toString()),
            "holder");
    Await.until("a namespace", () -> !holder.isAlive() || files.read("holder").contains("ready"));
    if (!holder.isAlive()) {
      try (files) {
        throw new AssertionError("no namespace: " + files.read("holder"));
      }
    }
  }

  /** A program that runs in the namespace until it is stopped or the namespace is closed. */
  public record Program(Process process, Supplier<String> printed) {
    /** Standard output and standard error so far. */
    public String output() {
      return printed.get();
    }

    public void awaitOutput(String text) {
      try {
        Await.until("the output to say " + text, () -> output().contains(text));
      } catch (AssertionError e) {
        throw new AssertionError(e.getMessage() + ":\n" + output(), e);
      }
    }

    public void stop() {
      process.destroyForcibly();
      Await.until("a program to end", () -> !process.isAlive());
    }
  }

  /** The words that run this command inside, in the same process and working directory. */
  public List<String> exec(List<String> command) {
    List<String> words = new ArrayList<>();
    words.addAll(List.of("nsenter", "--target", "" + holder.pid(), "--net", "--mount", "--wd"));
    words.addAll(command);
    return words;
  }

  /** Runs a command inside, to its end. */
  public Command run(String... command) {
    return Command.run(exec(List.of(command)).toArray(String[]::new));
  }

  /** Runs shell commands inside, and returns their output. Each must succeed. */
  public String sh(String script) {
    return run("sh", "-ec", script).succeeded();
  }

  public Program start(List<String> command) {
    String log = "log-" + started.size();
    return new Program(launch(exec(command), log), () -> files.read(log));
  }

  /** Joins this host to another by a veth pair, and brings both ends up. */
  public void link(String name, Namespace other, String otherName) {
    sh(
        "ip link add name %s type veth peer name %s netns %d; ip link set dev %1$s up"
            .formatted(name, otherName, other.holder.pid()));
    other.sh("ip link set dev " + otherName + " up");
  }

  /** Makes a bridge of these interfaces, which floods multicast to all of them. */
  public void bridge(String name, String... ports) {
    sh("ip link add name %s type bridge mcast_snooping 0; ip link set dev %1$s up".formatted(name));
    for (String port : ports) {
      sh("ip link set dev " + port + " master " + name);
    }
  }

  /** Adds addresses such as {@code 192.0.2.1/24}. They can be used at once. */
  public void addAddresses(String device, String... addresses) {
    for (String address : addresses) {
      sh("ip address add " + address + " dev " + device);
    }
  }

  /** Replaces this host's {@code /etc/resolv.conf} by renaming a new file over it. */
  public void resolvConf(String text) {
    String script = "printf %s \"$0\" > /etc/resolv.new && mv /etc/resolv.new /etc/resolv.conf";
    run("sh", "-c", script, text).succeeded();
  }

  /** Ends the programs that {@link #start} started. The namespaces end with their last process. */
  @Override
  public void close() {
    try (files) {
      started.forEach(Process::destroyForcibly);
      Await.until("the programs to end", () -> started.stream().noneMatch(Process::isAlive));
    }
  }

  private Process launch(List<String> words, String log) {
    try {
      Process process = Command.builder(words).redirectOutput(files.resolve(log).toFile()).start();
      started.add(process);
      return process;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}

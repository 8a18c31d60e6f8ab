package io.llqgateway.it.peers;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.HttpURLConnection;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * The packaged jar as a process, on free loopback ports. Set it up, then {@link #start} it. Closing
 * it fails the test if its log shows a leaked buffer or a stack trace.
 */
public final class GatewayProcess implements AutoCloseable {
  public static final Path JAR =
      Path.of(System.getProperty("project.root", "."), "gateway/target/llq-gateway.jar");

  static final List<String> LIGHT_JVM =
      List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xmx256m");

  private static final Duration START_LIMIT = Duration.ofMinutes(2);
  private static final Pattern FAULT = Pattern.compile("LEAK:|\\.java:\\d+\\)|OutOfMemoryError");
  private static final String LOG = "log";

  private final Scratch files = new Scratch();
  private final int port = Ports.free();
  private final int tlsPort = Ports.free();
  private final int httpPort = Ports.free();
  private final Map<String, String> environment = new HashMap<>();
  private List<String> program = java("-Dio.netty.leakDetection.level=paranoid");
  private List<String> flags;
  private Process process;

  public GatewayProcess(String... flags) {
    flags(flags);
    files.write(LOG, "");
  }

  public static GatewayProcess serve(String... flags) {
    return new GatewayProcess(flags).start();
  }

  /** The command that runs the jar on a light JVM, whose options these may override. */
  public static List<String> java(String... jvmOptions) {
    List<String> words = new ArrayList<>(List.of(javaBinary()));
    words.addAll(LIGHT_JVM);
    words.addAll(List.of(jvmOptions));
    words.addAll(List.of("-jar", JAR.toString()));
    return words;
  }

  /** Runs a command of the jar, such as {@code check}, to its end. */
  public static Command run(String... arguments) {
    return Command.run(
        START_LIMIT, "", Stream.concat(java().stream(), Stream.of(arguments)).toList());
  }

  static String javaBinary() {
    return Path.of(System.getProperty("java.home"), "bin", "java").toString();
  }

  /** Replaces the flags of {@code serve}. A listener that they do not name gets its free port. */
  public GatewayProcess flags(String... newFlags) {
    flags = List.of(newFlags);
    return this;
  }

  /** Takes the place of paranoid leak detection. */
  public GatewayProcess jvm(String... options) {
    return program(java(options));
  }

  /** Replaces the words before {@code serve}. */
  public GatewayProcess program(List<String> words) {
    program = List.copyOf(words);
    return this;
  }

  public GatewayProcess variable(String name, String value) {
    environment.put(name, value);
    return this;
  }

  /** Starts it, or starts it again on the same ports, and waits for {@code /readyz}. */
  public GatewayProcess start() {
    return launch().awaitReady();
  }

  /** Starts it without waiting, so that several can start at once. */
  public GatewayProcess launch() {
    kill();
    List<String> words = new ArrayList<>(program);
    words.add("serve");
    words.addAll(flags);
    Map.of("--listen", port, "--tls-listen", tlsPort, "--http-listen", httpPort)
        .forEach(
            (flag, free) -> {
              if (!flags.contains(flag)) {
                words.addAll(List.of(flag, "127.0.0.1:" + free));
              }
            });
    ProcessBuilder builder = Command.builder(words);
    builder.environment().putAll(environment);
    try {
      process =
          builder.redirectOutput(ProcessBuilder.Redirect.appendTo(file(LOG).toFile())).start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return this;
  }

  public GatewayProcess awaitReady() {
    try {
      Await.until("/readyz", START_LIMIT, () -> !isAlive() || status("/readyz") == 200);
      assertThat(isAlive()).as("the gateway is running").isTrue();
    } catch (AssertionError e) {
      kill();
      throw new AssertionError(log(), e);
    }
    return this;
  }

  public int port() {
    return port;
  }

  public int tlsPort() {
    return tlsPort;
  }

  public int httpPort() {
    return httpPort;
  }

  public InetSocketAddress address() {
    return Ports.loopback(port);
  }

  public InetSocketAddress tlsAddress() {
    return Ports.loopback(tlsPort);
  }

  /** A path in a directory that lasts until closing. */
  public Path file(String name) {
    return files.resolve(name);
  }

  public Path write(String name, String text) {
    return files.write(name, text);
  }

  public String dig(String... arguments) {
    return Command.dig(port, arguments);
  }

  /** Everything that it has printed, in all its runs. */
  public String log() {
    return files.read(LOG);
  }

  public void awaitLog(String text) {
    try {
      Await.until("the log to say " + text, () -> log().contains(text));
    } catch (AssertionError e) {
      throw new AssertionError(log(), e);
    }
  }

  /** The HTTP status, or 0 if nothing answers. */
  public int status(String path) {
    try {
      HttpURLConnection connection = open(path);
      try {
        return connection.getResponseCode();
      } finally {
        connection.disconnect();
      }
    } catch (IOException e) {
      return 0;
    }
  }

  public String get(String path) {
    try (var body = open(path).getInputStream()) {
      return new String(body.readAllBytes(), StandardCharsets.UTF_8);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /**
   * The sum of the series of that name which have all the labels, each like {@code protocol="llq"}.
   * Fails if there is none.
   */
  public double metric(String name, String... labels) {
    return get("/metrics")
        .lines()
        .filter(line -> line.startsWith(name + " ") || line.startsWith(name + "{"))
        .filter(line -> Stream.of(labels).allMatch(line::contains))
        .map(line -> Double.valueOf(line.substring(line.lastIndexOf(' ') + 1)))
        .reduce(Double::sum)
        .orElseThrow(() -> new AssertionError("no metric " + name + List.of(labels)));
  }

  private HttpURLConnection open(String path) throws IOException {
    URI uri = URI.create("http://127.0.0.1:" + httpPort + path);
    HttpURLConnection connection = (HttpURLConnection) uri.toURL().openConnection(Proxy.NO_PROXY);
    connection.setConnectTimeout(30_000);
    connection.setReadTimeout(30_000);
    return connection;
  }

  public long pid() {
    return process.pid();
  }

  public boolean isAlive() {
    return process != null && process.isAlive();
  }

  /** Sends a signal such as {@code HUP} or {@code TERM}, and does not wait for its effect. */
  public void signal(String name) {
    Command.run("sh", "-c", "kill -" + name + " " + pid()).succeeded();
  }

  /** Sends SIGTERM, and returns the exit status. */
  public int terminate() {
    process.destroy();
    return awaitExit();
  }

  public int awaitExit() {
    Await.until("the gateway to exit", START_LIMIT, () -> !isAlive());
    return process.exitValue();
  }

  /** As {@code kill -9} does. */
  public void kill() {
    if (isAlive()) {
      process.destroyForcibly();
      awaitExit();
    }
  }

  @Override
  public void close() {
    try (files) {
      kill();
      assertThat(log().lines().filter(FAULT.asPredicate())).as("faults in the log").isEmpty();
    }
  }
}

package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.bench.BenchOrigin;
import io.llqgateway.internal.cli.bench.ChangeDriver;
import io.llqgateway.internal.cli.bench.LoadGenerator;
import io.llqgateway.internal.cli.bench.Workload;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.kinds.SourceKinds;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The gateway under measurement, on the server's CPUs, with an origin for it to follow. */
final class Subject implements AutoCloseable {
  static final DnsName ZONE = DnsName.parse("bench.test");

  /** Makes a full collection leave no dead objects behind, and has the JVM count direct buffers. */
  static final List<String> COUNTED_MEMORY =
      List.of("-XX:MarkSweepDeadRatio=0", "-XX:NativeMemoryTracking=summary");

  private static final Duration TIMEOUT = Duration.ofSeconds(30);

  final BenchOrigin origin = BenchOrigin.start(Ports.loopback(0), ZONE);
  final GatewayProcess process = new GatewayProcess();
  private final Run run;
  private final List<String> jvmOptions = new ArrayList<>();
  private final List<String> flags = new ArrayList<>();
  private String upstream = "llq://127.0.0.1:" + origin.port();
  private String profileName;
  private Machine machine;

  Subject(Run run) throws IOException {
    this.run = run;
    machine = run.machine();
    profileName = run.name();
  }

  Subject jvm(List<String> options) {
    jvmOptions.addAll(options);
    return this;
  }

  Subject flags(String... words) {
    flags.addAll(List.of(words));
    return this;
  }

  Subject upstream(String url) {
    upstream = url;
    return this;
  }

  Subject on(Machine cpus) {
    machine = cpus;
    return this;
  }

  /** Keeps apart the profiles of the gateways of one run. */
  Subject named(String suffix) {
    profileName = run.name() + "-" + suffix;
    return this;
  }

  Subject start() {
    launch();
    process.awaitReady();
    return this;
  }

  void launch() {
    Suite suite = run.suite();
    Path profile = suite.out.resolve(profileName).toAbsolutePath();
    List<String> words = new ArrayList<>(jvmOptions);
    words.addAll(suite.jvmOptions);
    if (suite.jfr) {
      words.add("-XX:StartFlightRecording=settings=profile,filename=" + profile + ".jfr");
    }
    if (suite.asyncProfiler != null) {
      words.add(
          "-agentpath:"
              + suite.asyncProfiler.toAbsolutePath()
              + "=start,event=cpu,interval=1ms,file="
              + profile
              + ".collapsed");
    }
    List<String> command = machine.asServer();
    command.addAll(run.installation().command("JAVA_OPTS=" + String.join(" ", words)));
    Stream<String> all =
        Stream.of(List.of("--upstream", upstream), flags, suite.flags).flatMap(List::stream);
    process.program(command).flags(all.toArray(String[]::new)).launch();
  }

  MeasuredLoad llqClients(int most) throws IOException {
    return llqClients(Workload.fresh(ZONE, 1), most, origin);
  }

  MeasuredLoad llqClients(Workload workload, int most, ChangeDriver changes) throws IOException {
    return crowd("llq://127.0.0.1:" + process.port(), workload, most, changes);
  }

  MeasuredLoad pushClients(int most) throws IOException {
    return pushClients(Workload.fresh(ZONE, 1), most, origin);
  }

  MeasuredLoad pushClients(Workload workload, int most, ChangeDriver changes) throws IOException {
    return crowd("push://127.0.0.1:" + process.tlsPort(), workload, most, changes);
  }

  private MeasuredLoad crowd(String url, Workload workload, int most, ChangeDriver changes)
      throws IOException {
    return new MeasuredLoad(
        new LoadGenerator(SourceKinds.parseUrl(url), workload, most, changes, TIMEOUT),
        process::pid);
  }

  /** The live objects after a full collection. */
  long heapBytes() {
    return diagnose("GC.class_histogram", "Total +\\d+ +(\\d+)");
  }

  long heapAndDirectBytes() {
    return heapBytes()
        + 1024 * diagnose("VM.native_memory", "Other \\(reserved=\\d+KB, committed=(\\d+)KB");
  }

  /** All the resident memory that no file backs. */
  long residentBytes() throws IOException {
    return Machine.bytes(Path.of("/proc/" + process.pid() + "/status"), "RssAnon");
  }

  private long diagnose(String command, String figure) {
    String output = Command.run(Machine.jdkTool("jcmd"), "" + process.pid(), command).succeeded();
    Matcher match = Pattern.compile(figure).matcher(output);
    assertThat(match.find()).as("a figure from %s", command).isTrue();
    return Long.parseLong(match.group(1));
  }

  /** A profiler writes its file only in an orderly stop. */
  @Override
  public void close() throws IOException {
    try (origin;
        process) {
      if (process.isAlive() && (run.suite().jfr || run.suite().asyncProfiler != null)) {
        process.terminate();
      }
      Files.writeString(run.suite().out.resolve(profileName + ".log"), process.log());
    }
  }
}

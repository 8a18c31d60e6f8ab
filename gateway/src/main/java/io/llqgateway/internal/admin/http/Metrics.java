package io.llqgateway.internal.admin.http;

import com.sun.management.OperatingSystemMXBean;
import com.sun.management.UnixOperatingSystemMXBean;
import io.llqgateway.internal.settings.Version;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmThreadMetrics;
import io.micrometer.core.instrument.binder.system.FileDescriptorMetrics;
import io.micrometer.core.instrument.binder.system.UptimeMetrics;
import java.io.IOException;
import java.lang.management.GarbageCollectorMXBean;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The gateway's meters, with those of the JVM and the process, in Prometheus's text format. */
@SuppressWarnings(
    "deprecation") // The registry on Prometheus's 0.x client, which is the lighter one.
public final class Metrics {
  private static final Path PROCESS_STATUS = Path.of("/proc/self/status");
  private static final Pattern RESIDENT = Pattern.compile("VmRSS:\\s*(\\d+) kB");
  private final io.micrometer.prometheus.PrometheusMeterRegistry registry =
      new io.micrometer.prometheus.PrometheusMeterRegistry(key -> null);
  private final AtomicBoolean scraped = new AtomicBoolean();

  public MeterRegistry registry() {
    return registry;
  }

  public String scrape() {
    // The management beans are slow to load, so they are added at the first scrape.
    if (!scraped.getAndSet(true)) {
      addProcessMeters();
    }
    return registry.scrape();
  }

  /**
   * Under the names that Prometheus's own clients use, which shared dashboards and alerts expect.
   */
  private void addStandardProcessMeters() {
    if (ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean unix) {
      Gauge.builder("process.open.fds", unix::getOpenFileDescriptorCount)
          .description("Open file descriptors")
          .register(registry);
      Gauge.builder("process.max.fds", unix::getMaxFileDescriptorCount)
          .description("The limit on open file descriptors")
          .register(registry);
    }
    if (Files.isReadable(PROCESS_STATUS)) {
      Gauge.builder("process.resident.memory", Metrics::residentBytes)
          .baseUnit("bytes")
          .description("Resident memory")
          .register(registry);
    }
  }

  private static double residentBytes() {
    try {
      Matcher line =
          RESIDENT.matcher(Files.readString(PROCESS_STATUS, StandardCharsets.ISO_8859_1));
      return line.find() ? 1024 * Double.parseDouble(line.group(1)) : Double.NaN;
    } catch (IOException e) {
      return Double.NaN;
    }
  }

  private void addProcessMeters() {
    Gauge.builder("llq.gateway.build.info", () -> 1)
        .description("Always 1; the label holds the version")
        .tag("version", Version.TEXT)
        .register(registry);
    new JvmMemoryMetrics().bindTo(registry);
    new JvmThreadMetrics().bindTo(registry);
    new UptimeMetrics().bindTo(registry);
    new FileDescriptorMetrics().bindTo(registry);
    addStandardProcessMeters();
    // Micrometer's processor meters have names that promtool rejects, and its collector meters
    // would miss all that came before the first scrape.
    if (ManagementFactory.getOperatingSystemMXBean() instanceof OperatingSystemMXBean system) {
      FunctionCounter.builder("process.cpu", system, bean -> bean.getProcessCpuTime() / 1e9)
          .baseUnit("seconds")
          .description("Processor time that the process has used")
          .register(registry);
    }
    for (GarbageCollectorMXBean collector : ManagementFactory.getGarbageCollectorMXBeans()) {
      FunctionCounter.builder(
              "jvm.gc.collections", collector, bean -> (double) bean.getCollectionCount())
          .description("Garbage collections")
          .tag("gc", collector.getName())
          .register(registry);
      FunctionCounter.builder("jvm.gc.time", collector, bean -> bean.getCollectionTime() / 1e3)
          .baseUnit("seconds")
          .description("Time spent in garbage collections")
          .tag("gc", collector.getName())
          .register(registry);
    }
  }
}

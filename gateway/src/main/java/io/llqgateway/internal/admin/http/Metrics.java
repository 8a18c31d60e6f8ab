package io.llqgateway.internal.admin.http;

import com.sun.management.OperatingSystemMXBean;
import io.llqgateway.internal.settings.Version;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmThreadMetrics;
import io.micrometer.core.instrument.binder.system.FileDescriptorMetrics;
import io.micrometer.core.instrument.binder.system.UptimeMetrics;
import java.lang.management.GarbageCollectorMXBean;
import java.lang.management.ManagementFactory;
import java.util.concurrent.atomic.AtomicBoolean;

/** The gateway's meters, with those of the JVM and the process, in Prometheus's text format. */
@SuppressWarnings(
    "deprecation") // The registry on Prometheus's 0.x client, which is the lighter one.
public final class Metrics {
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

  private void addProcessMeters() {
    Gauge.builder("llq.gateway.build.info", () -> 1)
        .description("Always 1; the label holds the version")
        .tag("version", Version.TEXT)
        .register(registry);
    new JvmMemoryMetrics().bindTo(registry);
    new JvmThreadMetrics().bindTo(registry);
    new UptimeMetrics().bindTo(registry);
    new FileDescriptorMetrics().bindTo(registry);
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

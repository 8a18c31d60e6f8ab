package io.llqgateway.internal.cli;

import io.llqgateway.internal.admin.http.Health;
import io.llqgateway.internal.admin.logging.Logging;
import io.llqgateway.internal.runtime.NativeLibraries;
import io.llqgateway.internal.runtime.RunningGateway;
import io.llqgateway.internal.runtime.ServiceManager;
import io.llqgateway.internal.runtime.StartException;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.SettingsException;
import io.llqgateway.internal.settings.SettingsLoader;
import io.micrometer.core.instrument.Gauge;
import java.nio.file.Path;
import java.security.Security;
import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;

/** Runs the gateway until SIGTERM or Ctrl-C. SIGHUP reloads the settings. */
@Command(name = "serve", description = "Run the gateway.")
final class ServeCommand implements Callable<Integer> {
  private static final Logger LOG = LoggerFactory.getLogger(ServeCommand.class);
  private static final Duration STATUS_INTERVAL = Duration.ofSeconds(3);

  @Mixin private final SettingsFlags flags = new SettingsFlags();

  private final Semaphore signalled = new Semaphore(0);
  private final ServiceManager systemd = new ServiceManager();
  private volatile boolean stopping;
  private Consumer<RunningGateway> whenReady = gateway -> {};

  /** Has the action run once, on the command's thread, when the gateway serves. */
  void whenReady(Consumer<RunningGateway> action) {
    whenReady = action;
  }

  /** Any thread may call. */
  void stop() {
    stopping = true;
    signalled.release();
  }

  @Override
  public Integer call() throws SettingsException, InterruptedException {
    try {
      serve();
      return ExitCode.OK;
    } catch (SettingsException | CommandFailure e) {
      systemd.status("cannot start: " + String.valueOf(e.getMessage()).replace("\n", "; "));
      throw e;
    }
  }

  private void serve() throws SettingsException, InterruptedException {
    // Upstreams limit their own lookups. The JVM's cache would hide a changed address for 30 s
    // more.
    Security.setProperty("networkaddress.cache.ttl", "0");
    Security.setProperty("networkaddress.cache.negative.ttl", "0");
    Signals.on("HUP", signalled::release);
    Signals.onStop(this::stop);
    SettingsLoader loader = flags.loader();
    Settings settings = loader.load();
    Optional<String> withoutNatives = prepareNatives(settings);
    KeyFileCheck.check(settings);
    Logging.apply(settings);
    withoutNatives.ifPresent(
        cause -> LOG.warn("running slower, without epoll and BoringSSL: {}", cause));
    KeyFileCheck.warnings(loader, settings).forEach(LOG::warn);
    try (RunningGateway gateway = new RunningGateway(settings)) {
      loader
          .ignoredVariables()
          .forEach(variable -> LOG.info("{} is no setting, and is ignored", variable));
      AtomicInteger rejected = new AtomicInteger();
      Gauge.builder("llq.gateway.reload.failed", rejected, AtomicInteger::get)
          .description("1 if the last reload was rejected, and older settings are in force")
          .strongReference(true)
          .register(gateway.meters());
      systemd.ready(headline(gateway));
      whenReady.accept(gateway);
      for (awaitSignal(gateway); !stopping; awaitSignal(gateway)) {
        systemd.reloading();
        rejected.set(reload(loader, gateway) ? 0 : 1);
        systemd.ready(headline(gateway));
      }
      systemd.stopping();
      LOG.info("stopping");
    } catch (StartException e) {
      throw new CommandFailure(String.valueOf(e.getMessage()), e);
    } finally {
      Logging.flush();
    }
  }

  /** Meanwhile keeps the line of {@code systemctl status} current. */
  private void awaitSignal(RunningGateway gateway) throws InterruptedException {
    while (!signalled.tryAcquire(STATUS_INTERVAL.toSeconds(), TimeUnit.SECONDS)) {
      systemd.status(headline(gateway));
    }
  }

  private String headline(RunningGateway gateway) {
    return !systemd.isListening()
        ? ""
        : Health.of(gateway, gateway.meters())
            .thenApply(Health::headline)
            .exceptionally(fault -> "the health is unknown: " + fault)
            .completeOnTimeout(
                "the core loop is not responding", STATUS_INTERVAL.toSeconds(), TimeUnit.SECONDS)
            .join();
  }

  /** Returns why the native libraries cannot load, if the gateway can run without them. */
  private static Optional<String> prepareNatives(Settings settings) {
    Optional<Path> state = settings.get(Options.STATE_DIR);
    try {
      NativeLibraries.prepare(
          state.isPresent()
              ? Set.of(NativeLibraries.Library.NETTY, NativeLibraries.Library.SQLITE)
              : Set.of(NativeLibraries.Library.NETTY),
          state);
      return Optional.empty();
    } catch (NativeLibraries.NoDirectoryException e) {
      if (state.isPresent() && System.getProperty("org.sqlite.tmpdir") == null) {
        throw new CommandFailure("state-dir needs SQLite, but " + e.getMessage(), e);
      }
      if (settings.get(Options.TRANSPORT) == Options.Transport.EPOLL) {
        throw new CommandFailure("transport is epoll, but " + e.getMessage(), e);
      }
      return Optional.ofNullable(e.getMessage());
    }
  }

  private static Settings load(SettingsLoader loader) throws SettingsException {
    Settings settings = loader.load();
    KeyFileCheck.check(settings);
    return settings;
  }

  private static boolean reload(SettingsLoader loader, RunningGateway gateway) {
    try {
      Settings.Reload reload = gateway.reload(load(loader));
      Logging.apply(reload.settings());
      KeyFileCheck.warnings(loader, reload.settings()).forEach(LOG::warn);
      LOG.info(
          "reloaded; changed: {}",
          reload.applied().isEmpty() ? "nothing" : String.join(", ", reload.applied()));
      if (!reload.needRestart().isEmpty()) {
        LOG.warn(
            "these take effect only after a restart: {}", String.join(", ", reload.needRestart()));
      }
      return true;
    } catch (SettingsException | IllegalArgumentException e) {
      String.valueOf(e.getMessage())
          .lines()
          .forEach(
              fault -> LOG.error("the reload is rejected, and the old settings stay: {}", fault));
      return false;
    }
  }
}

package io.llqgateway.it.client;

import io.llqgateway.it.deploy.Project;
import io.llqgateway.it.peers.Await;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;

/**
 * HAProxy with a master process, which reads its configuration again on SIGUSR2, as under systemd.
 */
final class ReloadableHaproxy implements AutoCloseable {
  private final Path log;
  private final Process master;

  ReloadableHaproxy(Path config) throws IOException {
    log = config.resolveSibling("haproxy.log");
    master =
        new ProcessBuilder("/usr/sbin/haproxy", "-W", "-db", "-f", config.toString())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
    try {
      awaitReloads(0);
    } catch (AssertionError e) {
      close();
      throw e;
    }
  }

  long pid() {
    return master.pid();
  }

  void awaitReloads(int count) {
    try {
      Await.until(
          count + " reloads",
          Duration.ofMinutes(1),
          () ->
              Project.read(log).lines().filter(line -> line.contains("Loading success")).count()
                  > count);
    } catch (AssertionError e) {
      throw new AssertionError(Project.read(log), e);
    }
  }

  @Override
  public void close() {
    master.destroy();
    Await.until("HAProxy to stop", () -> !master.isAlive());
  }
}

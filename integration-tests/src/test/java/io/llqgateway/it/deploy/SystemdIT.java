package io.llqgateway.it.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.Main;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.netty.channel.epoll.Epoll;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The gateway as systemd sees it: its notifications, its journal lines and the unit's reload
 * command.
 */
class SystemdIT {
  private static final String UNIT = Project.read("deploy/systemd/llq-gateway.service");

  @AutoClose private final GatewayProcess gateway = new GatewayProcess();
  private final List<String> notifications = new ArrayList<>();
  private io.netty.channel.unix.Socket manager;

  private void playSystemd(String socket) throws IOException {
    Epoll.ensureAvailability();
    manager = io.netty.channel.unix.Socket.newSocketDomainDgram();
    manager.bind(new io.netty.channel.unix.DomainSocketAddress(socket.replaceFirst("^@", "\0")));
    Map<String, Object> log = Files.readAttributes(gateway.file("log"), "unix:dev,ino");
    gateway
        .variable("NOTIFY_SOCKET", socket)
        .variable("JOURNAL_STREAM", log.get("dev") + ":" + log.get("ino"));
  }

  @AfterEach
  void closeTheSocket() throws IOException {
    if (manager != null) {
      manager.close();
    }
  }

  private List<String> received() {
    ByteBuffer buffer = ByteBuffer.allocateDirect(4096);
    try {
      for (int length = manager.read(buffer, 0, 4096);
          length > 0;
          length = manager.read(buffer, 0, 4096)) {
        notifications.add(StandardCharsets.UTF_8.decode(buffer.slice(0, length)).toString());
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return notifications;
  }

  private void awaitNotification(String text) {
    Await.until(
        text,
        Duration.ofMinutes(2),
        () -> received().stream().anyMatch(each -> each.contains(text)));
  }

  private Command reload(Path settings) {
    String script =
        Project.matches("(?m)^ExecReload=/bin/sh -c '(.*)'", UNIT)
            .get(0)
            .replace("/usr/bin/llq-gateway", String.join(" ", GatewayProcess.java()));
    return Command.run(
        Duration.ofMinutes(2),
        "",
        List.of(
            "env",
            "MAINPID=" + gateway.pid(),
            "LLQ_GATEWAY_CONFIG=" + settings,
            "sh",
            "-c",
            script));
  }

  @Test
  void aMistypedZoneAndABadReloadShowInEverySignal() throws IOException {
    assertThat(UNIT).contains("\nType=notify\n");
    playSystemd("@llq-gateway-test-" + gateway.port());
    try (Bind bind = new Bind()) {
      bind.zone("example.test").start();
      String url = "=dns://127.0.0.1:" + bind.port();
      Path settings =
          gateway.write(
              "gateway.yaml",
              "upstream: [example.test"
                  + url
                  + ", exmaple.test"
                  + url
                  + "]\nlog-client: 127.0.0.2\n");
      gateway.flags("--config", settings.toString()).launch();
      awaitNotification("READY=1");
      assertThat(gateway.status("/readyz")).isEqualTo(200);
      awaitNotification("STATUS=outage: No upstream works for exmaple.test.");
      assertThat(gateway.metric("llq_gateway_upstream_up", "exmaple")).isZero();
      assertThat(gateway.metric("llq_gateway_upstream_up", "example")).isOne();
      gateway.dig("ns.example.test", "AAAA");
      gateway.dig("-b", "127.0.0.2", "ns.example.test", "A");

      gateway.write("gateway.yaml", "upstraem: x\n");
      Command reload = reload(settings);
      assertThat(reload.status()).isEqualTo(2);
      assertThat(reload.output()).contains("did you mean upstream?");
      awaitNotification("RELOADING=1");
      Await.until(
          "the reload to end",
          () -> received().stream().filter(each -> each.startsWith("READY=1")).count() == 2);
      assertThat(gateway.metric("llq_gateway_reload_failed")).isOne();

      assertThat(gateway.terminate()).isZero();
      awaitNotification("STOPPING=1");
      assertThat(gateway.log())
          .containsPattern("(?m)^<6>.* ready: ")
          .containsPattern("(?m)^<4>.*exmaple.test. is down: .*REFUSED")
          .containsPattern(
              "(?m)^<7>.* 127.0.0.2:\\d+ ns.example.test. A: query over UDP: NOERROR, 1 record")
          .containsPattern("(?m)^<3>.*the reload is rejected")
          .doesNotContain("AAAA");
    }
  }

  @Test
  void aFailedStartSaysWhyAndIsNeverReadyEvenWithoutNativeLibraries() throws IOException {
    playSystemd(gateway.file("notify").toString());
    gateway
        .jvm("-Dio.netty.transport.noNative=true")
        .flags("--upstream", "dns://127.0.0.1:1?key=" + gateway.file("missing.key"))
        .launch();
    awaitNotification("STATUS=cannot start: ");
    Await.until(
        "the exit", Duration.ofMinutes(1), () -> !received().isEmpty() && !gateway.isAlive());
    assertThat(gateway.awaitExit()).isEqualTo(2);
    assertThat(notifications.get(0)).contains("missing.key");
    assertThat(notifications).noneMatch(each -> each.contains("READY"));
    assertThat(gateway.log()).containsPattern("(?m)^<3>llq-gateway: .*missing.key");
  }

  @Test
  void checkNoticesWhatTheServicesUserCannotRead(@TempDir Path directory) throws IOException {
    Assumptions.assumeTrue(
        new com.sun.security.auth.module.UnixSystem().getUid() == 0,
        "acting as another user needs root");
    Path key =
        Files.writeString(directory.resolve("tsig.key"), Command.run("tsig-keygen").succeeded());
    StringWriter faults = new StringWriter();
    java.util.function.IntSupplier check =
        () ->
            Main.run(
                new PrintWriter(new StringWriter()),
                new PrintWriter(faults),
                "check",
                "--user",
                "nobody",
                "--upstream",
                "dns://192.0.2.1?key=" + key);
    for (List<String> modes : List.of(List.of("755", "600"), List.of("700", "644"))) {
      Command.run("chmod", modes.get(0), directory.toString()).succeeded();
      Command.run("chmod", modes.get(1), key.toString()).succeeded();
      assertThat(check.getAsInt()).isEqualTo(2);
    }
    assertThat(faults.toString().lines())
        .hasSize(2)
        .allMatch(line -> line.contains("the user nobody cannot read " + key));
    Command.run("chmod", "755", directory.toString()).succeeded();
    assertThat(check.getAsInt()).isZero();
  }
}

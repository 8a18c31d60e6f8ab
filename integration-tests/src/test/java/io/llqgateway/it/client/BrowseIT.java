package io.llqgateway.it.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.net.httpserver.HttpServer;
import io.llqgateway.client.Answer;
import io.llqgateway.client.LiveDns;
import io.llqgateway.client.LookupException;
import io.llqgateway.client.Service;
import io.llqgateway.client.Update;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;

/** {@code browse}, {@code watch} and the Java API against a gateway with BIND behind it. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class BrowseIT {
  private static final Duration LIMIT = Duration.ofSeconds(30);
  private static final String ODD = "Caf\\195\\169\\.\\027[2J._ipp._tcp";

  private final Bind bind = new Bind();
  private final GatewayProcess gateway = new GatewayProcess();
  private final String server = "127.0.0.1:" + gateway.port();
  private final DatagramSocket silentUpstream;

  BrowseIT() throws IOException {
    silentUpstream = new DatagramSocket(Ports.loopback(0));
  }

  @BeforeAll
  void start() {
    bind.zone(
        "a.test",
        "_services._dns-sd._udp PTR _ipp._tcp",
        "_ipp._tcp PTR " + ODD,
        "_ipp._tcp PTR half._ipp._tcp",
        ODD + " SRV 0 0 631 www",
        ODD + " TXT RP=queue rp=other duplex note= key=\\255\\000",
        "www CNAME host",
        "host A 192.0.2.1",
        "host AAAA 2001:db8::1",
        "local A 127.0.0.1",
        "moving CNAME host");
    bind.alsoNotify(gateway.port()).start();
    gateway
        .flags(
            "--upstream",
            "dns://" + bind.hostPort(),
            "--upstream",
            "down.test=dns://127.0.0.1:" + silentUpstream.getLocalPort())
        .start();
  }

  @AfterAll
  void stop() {
    try (bind;
        silentUpstream) {
      gateway.close();
    }
  }

  @Test
  void browsePrintsWholeServicesAndTheTypesOfADomain() throws IOException {
    try (Running json = new Running("browse", "_ipp._tcp.a.test", "--server", server, "--json");
        Running text = new Running("browse", "_ipp._tcp.a.test", "--server", server);
        Running types = new Running("browse", "a.test", "--server", server, "--json")) {
      assertThat(json.await("\"add\"").replaceFirst("\"time\":\"[^\"]+Z\",", ""))
          .isEqualTo(
              """
              {"event":"add","instance":"Café.\\u001B[2J","type":"_ipp._tcp","domain":"a.test.",\
              "host":"www.a.test.","port":631,"addresses":["192.0.2.1","2001:db8::1"],\
              "txt":{"rp":"queue","duplex":true,"note":"","key":{"base64":"/wA="}}}""");
      assertThat(text.await("+ add"))
          .contains("Café.\\027[2J  www.a.test.:631  192.0.2.1 2001:db8::1  rp=\"queue\" duplex");
      text.await("left out half._ipp._tcp.a.test.: it has no SRV record");
      assertThat(types.await("\"add\"")).endsWith("\"type\":\"_ipp._tcp\",\"domain\":\"a.test.\"}");
      assertThat(json.terminate()).isZero();
      assertThat(json.out).hasSize(1);
    }
  }

  @Test
  void watchPassesAnAliasChainToItsCommandAndEndsThatOnExit() throws IOException {
    // The second run hangs.
    String command =
        "set=$(jq -c 'map(.data)'); echo \"got $set from $$\"; case $set in *local*) exec sleep 100; esac";
    try (Running watch =
        new Running(
            "watch",
            "moving.a.test",
            "--server",
            server,
            "--check-interval",
            "500ms",
            "--exec",
            command)) {
      watch.await("got [\"host.a.test.\",\"192.0.2.1\"]");
      bind.update("a.test", "add moving.a.test 60 CNAME local.a.test");
      String line = watch.await("got [\"local.a.test.\",\"127.0.0.1\"]");
      ProcessHandle child =
          ProcessHandle.of(Long.parseLong(line.replaceFirst(".* ", ""))).orElseThrow();
      assertThat(watch.terminate()).isZero();
      assertThat(child.isAlive()).isFalse();
      assertThat(watch.out).hasSize(6).noneMatch(each -> each.contains("got"));
    }
  }

  @Test
  void whatTheGatewayCannotFollowIsAnOutageAndNotAnEmptySet() throws IOException {
    Path ran = gateway.file("ran");
    try (Running mistyped =
            new Running("watch", "_ipp._tcp.a.tset", "--server", server, "--exec", "touch " + ran);
        Running down =
            new Running(
                "browse", "_ipp._tcp.down.test", "--server", server, "--exec", "touch " + ran);
        LiveDns dns = LiveDns.server(server).open()) {
      assertThatThrownBy(() -> dns.lookup("a.tset", "A", Duration.ofSeconds(4)))
          .isInstanceOf(LookupException.class);
      assertThat(mistyped.exitStatus()).isOne();
      assertThat(mistyped.err).singleElement().asString().contains("cannot watch", "REFUSED");
      assertThat(down.exitStatus()).isOne();
      assertThat(down.err).singleElement().asString().contains("cannot browse", "SERVFAIL");
      assertThat(ran).doesNotExist();
    }
  }

  @Test
  void lookupsFollowAliasesAndSubscribeDoesNot() throws Exception {
    try (LiveDns dns = LiveDns.server(server).open()) {
      assertThat(dns.lookup("www.a.test", "A", LIMIT))
          .extracting(Answer::text)
          .containsExactly("192.0.2.1");
      assertThat(dns.lookup("absent.a.test", "A", LIMIT)).isEmpty();
      assertThat(dns.lookupServices("_ipp._tcp.a.test", LIMIT))
          .extracting(Service::port)
          .containsExactly(631);
      CompletableFuture<Update> first = new CompletableFuture<>();
      dns.subscribe("www.a.test", "A", first::complete);
      assertThat(first.get(LIMIT.toSeconds(), TimeUnit.SECONDS).answers())
          .extracting(Answer::type)
          .containsExactly("CNAME");
    }
  }

  @Test
  void theManualsScriptKeepsHaproxysServersCurrent() throws IOException {
    int port = Ports.free();
    String base =
        "global\n  maxconn 100\n  nbthread 1\n"
            + Manual.block("haproxy", "backend web").replace(":80\n", "127.0.0.1:" + port + "\n");
    Path directory = gateway.write("base.cfg", base).getParent();
    Path script = gateway.write("haproxy-servers", Manual.block("sh", "#!/bin/sh"));
    try (WebServer blue = new WebServer("blue");
        WebServer green = new WebServer("green");
        ReloadableHaproxy haproxy = new ReloadableHaproxy(gateway.write("haproxy.cfg", base))) {
      bind.update("a.test", blue.records("add"));
      String command = "sh %s %s kill -USR2 %d".formatted(script, directory, haproxy.pid());
      try (Running browse =
          new Running("browse", "_http._tcp.a.test", "--server", server, "--exec", command)) {
        haproxy.awaitReloads(1);
        awaitReplies(port, "blue");
        bind.update("a.test", green.records("add"));
        haproxy.awaitReloads(2);
        awaitReplies(port, "blue", "green");
        bind.update("a.test", blue.records("delete"));
        haproxy.awaitReloads(3);
        awaitReplies(port, "green");
        assertThat(browse.terminate()).isZero();
        assertThat(browse.err).noneMatch(line -> line.contains("--exec"));
      }
    }
  }

  /** Waits until four requests in a row are answered by just these servers. */
  private static void awaitReplies(int port, String... names) {
    Await.until(
        "replies from " + List.of(names),
        LIMIT,
        Duration.ofMillis(50),
        () ->
            Stream.generate(() -> get(port))
                .limit(4)
                .collect(Collectors.toSet())
                .equals(Set.of(names)));
  }

  private static String get(int port) {
    try (Socket socket = new Socket()) {
      socket.connect(Ports.loopback(port));
      socket.setSoTimeout((int) LIMIT.toMillis());
      socket.getOutputStream().write("GET / HTTP/1.0\r\n\r\n".getBytes(StandardCharsets.UTF_8));
      return new String(socket.getInputStream().readAllBytes(), StandardCharsets.UTF_8)
          .replaceFirst("(?s).*\r\n\r\n", "");
    } catch (IOException e) {
      return e.toString();
    }
  }

  /** Answers every request with its name. */
  private static final class WebServer implements AutoCloseable {
    private final String name;
    private final HttpServer http = HttpServer.create(Ports.loopback(0), 0);

    WebServer(String name) throws IOException {
      this.name = name;
      http.createContext(
          "/",
          exchange -> {
            try (exchange) {
              exchange.sendResponseHeaders(200, name.length());
              exchange.getResponseBody().write(name.getBytes(StandardCharsets.UTF_8));
            }
          });
      http.start();
    }

    String[] records(String verb) {
      String instance = name + "._http._tcp.a.test";
      return new String[] {
        verb + " _http._tcp.a.test 60 PTR " + instance,
        verb + " " + instance + " 60 SRV 0 0 " + http.getAddress().getPort() + " local.a.test"
      };
    }

    @Override
    public void close() {
      http.stop(0);
    }
  }
}

package io.llqgateway.internal.cli.demo;

import io.llqgateway.internal.cli.terminal.Palette;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.runtime.RunningGateway;
import io.llqgateway.internal.runtime.StartException;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.transport.Listeners;
import io.micrometer.core.instrument.Gauge;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Changes printers at a built-in LLQ server, and shows each change reach the gateway's clients. */
public final class Demo {
  private static final List<String> PRINTERS =
      List.of(
          "Reception",
          "Café Laser",
          "Büro 2 Farbe",
          "3階のプリンター",
          "Library Plotter",
          "Принтер склада");
  private static final int LLQ_CLIENTS = 4;
  private static final int MOST_AT_ONCE = 3;
  private static final int ROWS_BETWEEN_HINTS = 16;
  private static final Duration PAUSE = Duration.ofMillis(1500);
  private static final Duration DELIVERY_TIMEOUT = Duration.ofSeconds(20);
  private static final String ANY_PORT = "127.0.0.1:0";
  private static final String ROW = "%s  %7s  %7s  %13s  %s%n";

  private final PrintWriter out;
  private final Palette palette;
  private final CountDownLatch stopped = new CountDownLatch(1);
  private final ArrayDeque<String> online = new ArrayDeque<>();
  private int printersAdded;

  public Demo(PrintWriter out, Palette palette) {
    this.out = out;
    this.palette = palette;
  }

  /** Any thread may call. */
  public void stop() {
    stopped.countDown();
  }

  /**
   * Runs for the duration, which counts from the first change, or else until it is stopped.
   *
   * @throws TimeoutException if a change fails to reach a client
   */
  public void run(@Nullable Duration duration)
      throws StartException, InterruptedException, TimeoutException {
    out.println(
        palette.bold("llq-gateway demo") + ": printers come and go, and every client hears of it.");
    Settings usual =
        Settings.defaults().with(Options.THREADS, "1").with(Options.DRAIN_TIMEOUT, "100ms");
    Settings hidden =
        usual
            .with(Options.LISTEN, ANY_PORT)
            .with(Options.TLS_LISTEN, "off")
            .with(Options.HTTP_LISTEN, "off");
    CompletableFuture<PrinterZone> zone = new CompletableFuture<>();
    try (RunningGateway server =
            new RunningGateway(
                hidden,
                loop -> {
                  zone.complete(new PrinterZone(loop));
                  return zone.join();
                });
        RunningGateway gateway =
            start(usual.with(Options.UPSTREAM, PrinterZone.APEX + "=" + llqUrl(server)));
        DemoClients demoClients = new DemoClients()) {
      for (int i = 0; i < LLQ_CLIENTS; i++) {
        demoClients.add(llqUrl(gateway));
      }
      demoClients.add(pushUrl(gateway));
      drawPicture(server, gateway);
      int changes = 0;
      long start = System.nanoTime();
      long left;
      do {
        if (changes++ % ROWS_BETWEEN_HINTS == 0) {
          printHints(gateway);
        }
        change(zone.join(), demoClients, server, gateway);
        start = changes == 1 ? System.nanoTime() : start;
        left = duration == null ? Long.MAX_VALUE : duration.toNanos() - (System.nanoTime() - start);
      } while (!out.checkError()
          && !stopped.await(Math.min(left, PAUSE.toNanos()), TimeUnit.NANOSECONDS)
          && left > PAUSE.toNanos());
      out.printf(
          "%nEvents sent: %s by the server, and %s by the gateway to its clients.%n",
          events(server), events(gateway));
      out.println("Next: " + LaunchCommand.command() + " serve --upstream llq://YOUR-SERVER");
    }
  }

  private static RunningGateway start(Settings settings) throws StartException {
    try {
      return new RunningGateway(settings);
    } catch (StartException portTaken) {
      return new RunningGateway(
          settings
              .with(Options.LISTEN, ANY_PORT)
              .with(Options.TLS_LISTEN, ANY_PORT)
              .with(Options.HTTP_LISTEN, ANY_PORT));
    }
  }

  private void drawPicture(RunningGateway server, RunningGateway gateway) {
    out.println();
    out.printf("  LLQ server ─────────────> gateway ──┬──> %s LLQ clients%n", LLQ_CLIENTS);
    out.printf("  %-24s  %-10s└──> 1 DNS Push client%n", llqUrl(server), "");
    out.println(
        palette.faint(
            "  All ask for "
                + PrinterZone.PRINTERS
                + " PTR at "
                + llqUrl(gateway)
                + " or over TLS."));
  }

  private void printHints(RunningGateway gateway) {
    String watch = LaunchCommand.command() + " watch _ipp._tcp.demo.example --server ";
    String http = "http://" + IpEndpoint.of(gateway.httpAddress().orElseThrow());
    out.println();
    out.println(palette.bold("Try in a second terminal") + " (Ctrl-C ends the demo):");
    out.println("  " + watch + llqUrl(gateway));
    out.println("  " + watch + "'" + pushUrl(gateway) + "'");
    out.println("  curl -s " + http + "/metrics | grep subscriptions");
    out.println("  Status page: " + http + "/");
    out.println();
    out.printf(ROW, palette.bold("LLQ      Push"), "within", "clients", "upstream LLQs", "change");
  }

  private void change(
      PrinterZone zone, DemoClients demoClients, RunningGateway server, RunningGateway gateway)
      throws InterruptedException, TimeoutException {
    String change;
    if (online.size() < MOST_AT_ONCE) {
      online.add(PRINTERS.get(printersAdded++ % PRINTERS.size()));
      change = palette.green("+ " + online.getLast());
    } else {
      change = palette.red("- " + online.remove());
    }
    List<String> printers = List.copyOf(online);
    long start = System.nanoTime();
    zone.publish(printers);
    List<Boolean> reached = demoClients.await(printers, DELIVERY_TIMEOUT);
    long millis = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start) + 1;
    List<String> marks =
        reached.stream().map(received -> received ? palette.green("✓") : palette.red("✗")).toList();
    out.printf(
        ROW,
        String.join(" ", marks.subList(0, LLQ_CLIENTS)) + "  " + marks.get(LLQ_CLIENTS) + "   ",
        printersAdded == 1 ? "setup" : millis + " ms",
        subscriptions(gateway),
        subscriptions(server),
        change);
    if (reached.contains(false)) {
      throw new TimeoutException(
          "a change did not reach every client in " + DELIVERY_TIMEOUT.toSeconds() + " seconds");
    }
  }

  private static long subscriptions(RunningGateway server) {
    return (long)
        server.meters().find("llq.gateway.subscriptions").gauges().stream()
            .mapToDouble(Gauge::value)
            .sum();
  }

  private static long events(RunningGateway server) {
    return (long)
        server.meters().find("llq.gateway.events").meters().stream()
            .mapToDouble(meter -> meter.measure().iterator().next().getValue())
            .sum();
  }

  private static String llqUrl(RunningGateway server) {
    return "llq://" + IpEndpoint.of(server.listeners().addresses().get(0));
  }

  private static String pushUrl(RunningGateway gateway) {
    Listeners listeners = gateway.listeners();
    return "push://"
        + IpEndpoint.of(listeners.tlsAddresses().get(0))
        + "?pin="
        + listeners.fingerprint().orElseThrow().replace(":", "");
  }
}

package io.llqgateway.it.peers;

import io.llqgateway.internal.dns.DnsRecord;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.io.Writer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.function.ToIntFunction;

/** An LLQ server that behaves as dnsextd does, on a free UDP port of 127.0.0.1. */
public final class LlqOrigin implements AutoCloseable {
  private final int port;
  private final ToIntFunction<String> server;
  private final Runnable closer;

  private LlqOrigin(int port, ToIntFunction<String> server, Runnable closer) {
    this.port = port;
    this.server = server;
    this.closer = closer;
  }

  public static LlqOrigin inProcess(String zone) {
    int port = Ports.free();
    try {
      OriginServer server = new OriginServer(zone, port);
      return new LlqOrigin(port, server::obey, server::close);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public static LlqOrigin asProcess(String zone) {
    int port = Ports.free();
    List<String> words = new ArrayList<>(List.of(GatewayProcess.javaBinary()));
    words.addAll(GatewayProcess.LIGHT_JVM);
    words.addAll(List.of("-cp", System.getProperty("java.class.path")));
    words.addAll(List.of(OriginServer.class.getName(), zone, "" + port));
    try {
      Process process = Command.builder(words).start();
      LlqOrigin origin = new LlqOrigin(port, line -> ask(process, line), process::destroyForcibly);
      origin.ask("llqs");
      return origin;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static int ask(Process process, String line) {
    try {
      Writer out = process.outputWriter(StandardCharsets.UTF_8);
      out.write(line + "\n");
      out.flush();
      BufferedReader in = process.inputReader(StandardCharsets.UTF_8);
      StringBuilder noise = new StringBuilder();
      for (String reply = in.readLine(); reply != null; reply = in.readLine()) {
        if (reply.startsWith("=")) {
          return Integer.parseInt(reply.substring(1));
        }
        noise.append(reply).append('\n');
      }
      throw new AssertionError("the origin has ended:\n" + noise);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private synchronized int ask(String line) {
    return server.applyAsInt(line);
  }

  public int port() {
    return port;
  }

  public String url() {
    return "llq://127.0.0.1:" + port;
  }

  /** Adds the records, and sends events at once. */
  public void add(DnsRecord... records) {
    addUnnoticed(records);
    ask("announce");
  }

  /** Removes the records, and sends events at once. */
  public void remove(DnsRecord... records) {
    removeUnnoticed(records);
    ask("announce");
  }

  /** As a change at the name server behind dnsextd, which only ordinary queries show. */
  public void addUnnoticed(DnsRecord... records) {
    change("add", records);
  }

  public void removeUnnoticed(DnsRecord... records) {
    change("remove", records);
  }

  private void change(String verb, DnsRecord[] records) {
    for (DnsRecord record : records) {
      String rdata = HexFormat.of().formatHex(record.rdata());
      ask("%s %s %d %d %s".formatted(verb, record.name(), record.type(), record.ttl(), rdata));
    }
  }

  /** The next so many events never arrive. */
  public void loseEvents(int count) {
    ask("lose " + count);
  }

  public int eventsStillToLose() {
    return ask("losing");
  }

  /** Forgets every LLQ, and is silent until {@link #restart}. */
  public void stop() {
    ask("stop");
  }

  /** Forgets every LLQ without a word, and keeps the zone. */
  public void restart() {
    ask("restart");
  }

  public int llqs() {
    return ask("llqs");
  }

  /** How many lookups the zone has answered. */
  public int queries() {
    return ask("queries");
  }

  /** How often an alias or ANY has stopped it. */
  public int crashes() {
    return ask("crashes");
  }

  @Override
  public void close() {
    closer.run();
  }
}

package io.llqgateway.it.peers;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Many LLQ clients on one thread. Each has a UDP socket that hears only from the server. */
public final class LlqSwarm implements AutoCloseable {
  private static final int TICK_MILLIS = 100;
  private static final int BATCH = 50;

  private final InetSocketAddress server;
  private final Selector selector;
  private final Thread thread = new Thread(this::run, "llq-swarm");
  private final List<LlqClient> clients = new CopyOnWriteArrayList<>();
  private final ByteBuffer buffer = ByteBuffer.allocate(0xffff);
  private int lease = 900;
  private volatile boolean closed;
  private volatile Exception fault;

  public LlqSwarm(InetSocketAddress server) {
    this.server = server;
    try {
      selector = Selector.open();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    thread.setDaemon(true);
    thread.start();
  }

  /** The lease, in seconds, that later clients ask for. */
  public LlqSwarm lease(int seconds) {
    lease = seconds;
    return this;
  }

  /** Starts a client, and does not wait for its handshake. */
  public LlqClient add(String name, int type) {
    try {
      DatagramChannel channel = DatagramChannel.open();
      InetAddress local =
          !server.getAddress().isLoopbackAddress()
              ? null
              : server.getAddress() instanceof Inet6Address
                  ? server.getAddress()
                  : Ports.loopback(0).getAddress();
      channel.bind(new InetSocketAddress(local, 0)).connect(server).configureBlocking(false);
      LlqClient client = new LlqClient(name, type, lease, bytes -> send(channel, bytes));
      clients.add(client);
      channel.register(selector, SelectionKey.OP_READ, client);
      selector.wakeup();
      return client;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Adds clients that each spell the name in their own letter case, and waits for their ACKs. */
  public LlqSwarm add(int count, String name, int type) {
    Random random = new Random(clients.size());
    for (int left = count; left > 0; left -= BATCH) {
      List<LlqClient> batch =
          Stream.generate(() -> add(mixCase(name, random), type))
              .limit(Math.min(left, BATCH))
              .toList();
      Await.until(
          "LLQ handshakes",
          () -> batch.stream().allMatch(c -> c.isEstablished() || c.error() != 0));
      assertThat(batch).extracting(LlqClient::error).containsOnly(0);
    }
    return this;
  }

  public static String mixCase(String name, Random random) {
    StringBuilder mixed = new StringBuilder();
    name.chars()
        .forEach(c -> mixed.appendCodePoint(random.nextBoolean() ? Character.toUpperCase(c) : c));
    return mixed.toString();
  }

  public List<LlqClient> clients() {
    return Collections.unmodifiableList(clients);
  }

  /** Waits until every client holds just the records with this RDATA, written as in a zone file. */
  public void awaitViews(String... rdata) {
    Set<String> expected = Set.of(rdata);
    try {
      Await.until("" + expected, () -> clients.stream().allMatch(c -> c.holds(expected)));
    } catch (AssertionError e) {
      Map<String, Long> views =
          clients.stream()
              .map(c -> c.isEstablished() ? "" + c.view() : "no LLQ, error " + c.error())
              .collect(Collectors.groupingBy(view -> view, Collectors.counting()));
      throw new AssertionError(e.getMessage() + "; the clients hold " + views, fault);
    }
  }

  private void send(DatagramChannel channel, byte[] bytes) {
    try {
      channel.write(ByteBuffer.wrap(bytes));
    } catch (IOException e) {
      note(e);
    }
  }

  private void run() {
    long tickNanos = System.nanoTime();
    try {
      while (!closed) {
        selector.select(this::read, TICK_MILLIS);
        long now = System.nanoTime();
        if (now - tickNanos > TimeUnit.MILLISECONDS.toNanos(TICK_MILLIS)) {
          tickNanos = now;
          clients.forEach(client -> client.tick(now));
        }
      }
      for (SelectionKey key : selector.keys()) {
        key.channel().close();
      }
      selector.close();
    } catch (IOException e) {
      note(e);
    }
  }

  private void read(SelectionKey key) {
    try {
      while (((DatagramChannel) key.channel()).read(buffer.clear()) > 0) {
        ((LlqClient) key.attachment()).receive(Arrays.copyOf(buffer.array(), buffer.position()));
      }
    } catch (IOException | RuntimeException e) {
      note(e);
    }
  }

  private void note(Exception e) {
    // A server that is down is no fault of a message.
    if (!(e instanceof PortUnreachableException)) {
      fault = e;
    }
  }

  /** Leaves without cancelling. Fails if a client could not read a message. */
  @Override
  public void close() {
    closed = true;
    selector.wakeup();
    Await.until("the clients to stop", () -> !thread.isAlive());
    if (fault != null) {
      throw new AssertionError(fault);
    }
  }
}

package io.llqgateway.it.peers;

import io.llqgateway.internal.io.IpLiterals;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;

/** Ports on 127.0.0.1. */
public final class Ports {
  // Below the kernel's ephemeral ports, so no outgoing socket takes one while its server is down.
  private static final int LOWEST = 15_000;
  private static final int COUNT = 3000;

  /** Test JVMs that run side by side each have a range of their own. */
  private static final int FIRST = LOWEST + COUNT * (Integer.getInteger("test.fork", 0) % 5);

  private static final AtomicInteger NEXT =
      new AtomicInteger(ThreadLocalRandom.current().nextInt(COUNT));

  private Ports() {}

  public static InetSocketAddress loopback(int port) {
    return new InetSocketAddress(IpLiterals.parse("127.0.0.1"), port);
  }

  /** A port that is free for both UDP and TCP, and differs from call to call. */
  public static int free() {
    IOException last = null;
    for (int tries = 0; tries < 100; tries++) {
      InetSocketAddress address = loopback(FIRST + NEXT.getAndIncrement() % COUNT);
      try (ServerSocket tcp = new ServerSocket();
          DatagramSocket udp = new DatagramSocket(address)) {
        tcp.bind(address);
        return udp.getLocalPort();
      } catch (IOException e) {
        last = e;
      }
    }
    throw new UncheckedIOException("no free port", last);
  }
}

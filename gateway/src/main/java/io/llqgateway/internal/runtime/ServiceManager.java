package io.llqgateway.internal.runtime;

import io.llqgateway.internal.dns.Presentation;
import io.netty.channel.ChannelException;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.unix.DomainSocketAddress;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reports to systemd, if that has started this process with {@code Type=notify} (sd_notify(3)). One
 * thread may call.
 */
public final class ServiceManager {
  private static final Logger LOG = LoggerFactory.getLogger(ServiceManager.class);

  /** systemd reads at most 4096 bytes, and a character takes up to three. */
  private static final int MAX_STATUS_LENGTH = 1000;

  private static final Duration SEND_TIMEOUT = Duration.ofSeconds(5);
  private static final Duration RETRY_GAP = Duration.ofMillis(10);

  private final String socket = Objects.requireNonNullElse(System.getenv("NOTIFY_SOCKET"), "");
  private String lastStatus = "";

  public boolean isListening() {
    return !socket.isEmpty();
  }

  /** The start, or a reload, has ended. */
  public void ready(String status) {
    send("READY=1\n", status);
  }

  public void reloading() {
    // On Linux, nanoTime is CLOCK_MONOTONIC.
    send(
        "RELOADING=1\nMONOTONIC_USEC=" + TimeUnit.NANOSECONDS.toMicros(System.nanoTime()) + "\n",
        "reloading");
  }

  public void stopping() {
    send("STOPPING=1\n", "stopping");
  }

  /** Sets the line that {@code systemctl status} shows. */
  public void status(String status) {
    if (!status.equals(lastStatus)) {
      send("", status);
    }
  }

  private void send(String assignments, String status) {
    if (!isListening()) {
      return;
    }
    lastStatus = status;
    String safe = Presentation.safe(status);
    String message =
        assignments + "STATUS=" + safe.substring(0, Math.min(safe.length(), MAX_STATUS_LENGTH));
    try {
      // The JDK has no Unix datagram sockets, and Netty's come with its native library.
      if (Epoll.isAvailable()) {
        sendDirectly(message);
      } else {
        sendByCommand(message);
      }
    } catch (IOException | ChannelException e) {
      LOG.warn("cannot notify systemd at {}: {}", socket, e.getMessage());
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void sendDirectly(String message) throws IOException, InterruptedException {
    byte[] bytes = message.getBytes(StandardCharsets.UTF_8);
    ByteBuffer buffer = ByteBuffer.allocateDirect(bytes.length).put(bytes);
    io.netty.channel.unix.Socket sender = io.netty.channel.unix.Socket.newSocketDomainDgram();
    try {
      // A leading @ stands for the abstract namespace.
      sender.connect(new DomainSocketAddress(socket.replaceFirst("^@", "\0")));
      long start = System.nanoTime();
      while (sender.write(buffer, 0, bytes.length) == 0) {
        if (System.nanoTime() - start > SEND_TIMEOUT.toNanos()) {
          throw new IOException("its queue stays full");
        }
        Thread.sleep(RETRY_GAP.toMillis());
      }
    } finally {
      sender.close();
    }
  }

  private static void sendByCommand(String message) throws IOException, InterruptedException {
    List<String> words = Stream.concat(Stream.of("systemd-notify"), message.lines()).toList();
    Process command = new ProcessBuilder(words).inheritIO().start();
    if (!command.waitFor(SEND_TIMEOUT.toSeconds(), TimeUnit.SECONDS)) {
      command.destroyForcibly();
      throw new IOException("systemd-notify did not end");
    }
  }
}

package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/** Writes down a socket's callbacks, for a test on another thread to wait for. */
public final class SocketRecorder implements MessageStream.Listener, DatagramLink.Listener {
  private final BlockingQueue<String> events = new LinkedBlockingQueue<>();

  /** Runs the job on the loop and waits for its result. */
  public static <T> T on(Loop loop, Supplier<T> job) {
    return CompletableFuture.supplyAsync(job, loop::execute).orTimeout(20, TimeUnit.SECONDS).join();
  }

  public String next() throws InterruptedException {
    return Objects.requireNonNull(events.poll(20, TimeUnit.SECONDS), "nothing was heard");
  }

  private volatile boolean brief;

  public SocketRecorder brief(boolean newBrief) {
    brief = newBrief;
    return this;
  }

  @Override
  public boolean isBrief() {
    return brief;
  }

  public List<String> soFar() {
    return List.copyOf(events);
  }

  @Override
  public void opened() {
    events.add("opened");
  }

  @Override
  public void received(byte[] message) {
    events.add(new String(message, StandardCharsets.ISO_8859_1));
  }

  @Override
  public void writable() {
    events.add("writable");
  }

  @Override
  public void closed(String reason) {
    events.add("closed: " + reason);
  }

  @Override
  public void failed(String reason) {
    events.add("failed: " + reason);
  }
}

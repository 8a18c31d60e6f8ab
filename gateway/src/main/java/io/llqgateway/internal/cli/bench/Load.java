package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;
import org.HdrHistogram.Histogram;

/**
 * Clients of one server, driven step by step by the thread that made them. It naps when there is
 * nothing to read and never sleeps in a socket: on loopback the server would pay for waking it.
 */
public final class Load implements AutoCloseable {
  /** Longer than the 2 s after which an event is first resent (RFC 8764 §6). */
  public static final Duration RESEND_WAIT = Duration.ofMillis(2500);

  /** Requests in flight; few enough for a server's default socket buffer. */
  private static final int WINDOW = 128;

  private static final long NAP_NANOS = 50_000;
  private static final Duration CANCEL_TIMEOUT = Duration.ofSeconds(3);

  private final Workload workload;
  private final ChangeDriver changes;
  private final Duration patience;
  private final DeliveryTally tally;
  private final BenchClients clients;
  private Progress progress = (done, total) -> {};
  private int subscribed;

  /** Hears often how far a step has come. */
  public interface Progress {
    void at(long done, long total);
  }

  /** What became of one change. {@code lastNanos} is the time until the last client had it. */
  public record Delivery(int expected, int arrived, long lastNanos) {}

  private interface Step {
    void take(int client) throws IOException;
  }

  /** A step gives up once no client has got further for the time of {@code patience}. */
  public Load(
      ServerUrl server, Workload workload, int maxClients, ChangeDriver changes, Duration patience)
      throws IOException {
    this.workload = workload;
    this.changes = changes;
    this.patience = patience;
    tally = new DeliveryTally(maxClients, workload.questions());
    InetSocketAddress address = resolve(server.server());
    TlsPeer tls = server.tls();
    clients =
        tls == null
            ? new LlqClients(ClientDatagrams.to(address, maxClients), workload, maxClients, tally)
            : new PushClients(address, tls, workload, tally);
  }

  public static InetSocketAddress resolve(HostPort host) throws IOException {
    InetSocketAddress address = new InetSocketAddress(host.host(), host.port());
    if (address.isUnresolved()) {
      throw new IOException("the host name " + host.host() + " is unknown");
    }
    return address;
  }

  public void reportTo(Progress listener) {
    progress = listener;
  }

  /** Adds clients until there are so many, each with its first answer. */
  public void growTo(int total) throws IOException {
    int first = subscribed;
    long before = tally.arrivals();
    Step subscribe =
        index -> {
          clients.subscribe(first + index);
          subscribed++;
        };
    int done = run(total - first, subscribe, () -> tally.arrivals() - before, patience);
    if (first + done < total) {
      throw new IOException(
          "only "
              + (first + done)
              + " of "
              + total
              + " clients were set up and given their first answer");
    }
  }

  /** Changes one question, waits for its clients, and adds their nanoseconds to the histogram. */
  public Delivery change(int question, Histogram latencies) throws IOException {
    int expected = Math.floorDiv(subscribed - 1 - question, workload.questions()) + 1;
    long before = tally.arrivals();
    long startNanos = changes.set(workload.question(question), tally.nextVersion(question));
    tally.time(startNanos, latencies);
    int arrived = run(expected, client -> {}, () -> tally.arrivals() - before, patience);
    tally.time(0, null);
    return new Delivery(
        expected, arrived, arrived == 0 ? 0 : tally.lastArrivalNanos() - startNanos);
  }

  /** Goes on reading and acknowledging. */
  public void idle(Duration time) throws IOException {
    for (long start = System.nanoTime(); System.nanoTime() - start < time.toNanos(); ) {
      poll();
    }
  }

  /** Ends every subscription, so that the server is left as it was found. */
  public void cancelAll() throws IOException {
    run(subscribed, clients::cancel, clients::cancelled, CANCEL_TIMEOUT);
  }

  private int run(int count, Step step, LongSupplier finished, Duration limit) throws IOException {
    int begun = 0;
    int done = 0;
    long advancedNanos = System.nanoTime();
    while (done < count && System.nanoTime() - advancedNanos < limit.toNanos()) {
      while (begun < count && begun - done < WINDOW) {
        step.take(begun++);
      }
      poll();
      if (finished.getAsLong() > done) {
        done = (int) finished.getAsLong();
        advancedNanos = System.nanoTime();
      }
      progress.at(done, count);
    }
    return done;
  }

  private void poll() throws IOException {
    if (!clients.poll()) {
      LockSupport.parkNanos(NAP_NANOS);
    }
  }

  /** Events that told their client nothing new. */
  public long duplicates() {
    return tally.duplicates();
  }

  /** Removes of a present record, and adds of one that never was. */
  public long wrongRecords() {
    return tally.wrong();
  }

  /** Datagrams that the load itself lost. If there are any, it was the bottleneck. */
  public long overflows() {
    return clients.overflows();
  }

  @Override
  public void close() throws IOException {
    clients.close();
  }
}

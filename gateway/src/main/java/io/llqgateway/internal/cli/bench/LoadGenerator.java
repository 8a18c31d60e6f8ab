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
 * The clients of one server, driven by the thread that made them. When there is nothing to read it
 * pauses briefly and never blocks on a socket, because on loopback the server would pay for waking
 * it.
 */
public final class LoadGenerator implements AutoCloseable {
  /** Longer than the 2 s after which an event is first resent (RFC 8764 §6). */
  public static final Duration RESEND_WAIT = Duration.ofMillis(2500);

  /** Requests or new sessions in flight; few enough for a server's default socket buffer. */
  private static final int WINDOW = 128;

  private static final long POLL_PAUSE_NANOS = 50_000;
  private static final Duration CANCEL_TIMEOUT = Duration.ofSeconds(3);

  private final ServerUrl server;
  private final int maxClients;
  private final Workload workload;
  private final ChangeDriver changes;
  private final Duration timeout;
  private final DeliveryTally tally;
  private BenchClients clients;
  private Progress progress = (done, total) -> {};
  private int subscribed;

  /** Called often with the progress of the current step. */
  public interface Progress {
    void at(long done, long total);
  }

  /** The result of one change. {@code lastNanos} is the time until the last client had it. */
  public record Delivery(int expected, int arrived, long lastNanos) {}

  private interface Step {
    void take(int client) throws IOException;
  }

  /** A step fails once no client has made progress for {@code timeout}. */
  public LoadGenerator(
      ServerUrl server, Workload workload, int maxClients, ChangeDriver changes, Duration timeout)
      throws IOException {
    this.server = server;
    this.maxClients = maxClients;
    this.workload = workload;
    this.changes = changes;
    this.timeout = timeout;
    tally = new DeliveryTally(maxClients, workload.questions());
    clients = newClients();
  }

  private BenchClients newClients() throws IOException {
    InetSocketAddress address = resolve(server.server());
    TlsPeer tls = server.tls();
    return tls == null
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

  /** Adds clients until there are {@code total}, and waits for each one's first answer. */
  public void growTo(int total) throws IOException {
    int first = subscribed;
    long before = tally.arrivals();
    Step subscribe =
        index -> {
          clients.subscribe(first + index);
          subscribed++;
        };
    int done = run(total - first, subscribe, () -> tally.arrivals() - before, timeout);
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
    int expected = clientsOf(question);
    long before = tally.arrivals();
    long startNanos = startChange(question);
    tally.time(latencies);
    int arrived = run(expected, client -> {}, () -> tally.arrivals() - before, timeout);
    tally.time(null);
    return new Delivery(
        expected, arrived, arrived == 0 ? 0 : tally.lastArrivalNanos() - startNanos);
  }

  /**
   * Makes a change after each gap, however slow the server is, and then waits for all clients. Only
   * a change of a question whose last one is still under way is put off.
   */
  public void changeSteadily(int[] questions, Duration gap, Histogram latencies)
      throws IOException {
    tally.time(latencies);
    long startNanos = System.nanoTime();
    for (int i = 0; i < questions.length; i++) {
      idle(gap.multipliedBy(i).minusNanos(System.nanoTime() - startNanos));
      awaitRight(questions[i]);
      startChange(questions[i]);
    }
    for (int question : questions) {
      awaitRight(question);
    }
    tally.time(null);
  }

  /** Changes a question without waiting for its clients, and returns when latency starts. */
  public long startChange(int question) throws IOException {
    long startNanos = changes.set(workload.question(question), tally.nextVersion(question));
    tally.changedAt(question, startNanos);
    return startNanos;
  }

  private int clientsOf(int question) {
    return Math.floorDiv(subscribed - 1 - question, workload.questions()) + 1;
  }

  private void awaitRight(int question) throws IOException {
    long startNanos = System.nanoTime();
    for (int client = question; client < subscribed; client += workload.questions()) {
      while (!tally.isRight(client)) {
        if (System.nanoTime() - startNanos > timeout.toNanos()) {
          throw new IOException(
              "client "
                  + (client + 1)
                  + " has the wrong records for "
                  + workload.question(question));
        }
        poll();
      }
    }
  }

  /** Waits until every client has its question's current record and no other, or throws. */
  public void awaitAllRight() throws IOException {
    for (int question = 0; question < workload.questions(); question++) {
      awaitRight(question);
    }
  }

  /** Drops all clients without a word to the server. New ones can then be added. */
  public void dropClients() throws IOException {
    clients.close();
    clients = newClients();
    subscribed = 0;
    tally.forgetClients();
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
      while (begun < count && begun - done < WINDOW * workload.perSession()) {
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
      LockSupport.parkNanos(POLL_PAUSE_NANOS);
    }
  }

  /** Events that held only records that their client had already received. */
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

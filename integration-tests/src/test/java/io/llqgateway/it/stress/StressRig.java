package io.llqgateway.it.stress;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Certificate;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqClient;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.TlsPushClient;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/**
 * A gateway with a 256 MB heap and the default limits, in front of an LLQ server and BIND. An LLQ
 * client and a Push client stand by, and must hear of a change made twice a second.
 */
final class StressRig implements AutoCloseable {
  /** Every name under this one has 60 kB of TXT records. */
  static final String LARGE = "large.bind.test";

  private static final String BEAT = "beat.live.test";
  private static final Duration TIMEOUT = Duration.ofSeconds(90);

  final LlqOrigin origin = LlqOrigin.inProcess("live.test");
  final Bind bind = new Bind();
  final GatewayProcess gateway = new GatewayProcess();
  final Certificate certificate = Certificate.make(gateway.file("tls"));

  private final long startNanos = System.nanoTime();
  private final Map<String, DnsRecord> texts = new ConcurrentHashMap<>();
  private final ArrayDeque<AutoCloseable> closers =
      new ArrayDeque<>(List.of(gateway, bind, origin));
  private final AtomicInteger beats = new AtomicInteger();
  private final AtomicLong slowestNanos = new AtomicLong();
  private CompletableFuture<Void> beating = CompletableFuture.completedFuture(null);
  private volatile boolean closed;
  private boolean small;

  /** Starts the gateway that several floods share in CI, with a 64 MB heap and budgets to match. */
  void startSmall(List<String> wrapper, String... flags) {
    small = true;
    // The backlog budget holds 65 and most of a 66th 64 kB message, so a connection that is reset
    // has a full buffer.

    String common =
        "--max-live-bytes 12m --max-backlog-bytes 4083k --max-handshakes 64 --handshake-timeout 10m --stall-timeout 10m --message-timeout 10m --idle-timeout 10m";
    startWatched(
        wrapper,
        Stream.concat(Stream.of(common.split(" ", -1)), Stream.of(flags)).toArray(String[]::new));
  }

  boolean isSmall() {
    return small;
  }

  /** A flood's count in its full form, or in CI. */
  int size(int full, int inCi) {
    return small ? inCi : full;
  }

  /** Starts the servers. The wrapper is a command that runs the JVM. */
  void start(List<String> wrapper, String... flags) {
    String filler = ("\"" + "x".repeat(245) + "\" ").repeat(4);
    bind.zone(
            "bind.test",
            IntStream.range(0, 60)
                .mapToObj(i -> "*.large TXT " + i + " " + filler)
                .toArray(String[]::new))
        .start();
    List<String> words = new ArrayList<>(List.of(flags));
    words.addAll(
        List.of(
            "--upstream",
            "live.test=" + origin.url(),
            "--upstream",
            "bind.test=dns://" + bind.hostPort()));
    words.addAll(
        List.of(
            "--tls-cert",
            certificate.chain().toString(),
            "--tls-key",
            certificate.key().toString()));
    // With the heap touched at the start, growth in resident memory is growth outside the heap.
    List<String> java =
        GatewayProcess.java(
            "-Xms" + size(256, 64) + "m",
            "-Xmx" + size(256, 64) + "m",
            "-XX:+AlwaysPreTouch",
            "-XX:+ExitOnOutOfMemoryError");
    gateway
        .program(Stream.concat(wrapper.stream(), java.stream()).toList())
        .flags(words.toArray(String[]::new))
        .start();
  }

  /**
   * Starts the servers and the bystanders, with the limits applying to loopback too. A gateway that
   * is running already stays as it is.
   */
  void startWatched(List<String> wrapper, String... flags) {
    if (beats.get() > 0) {
      return;
    }
    start(
        wrapper,
        Stream.concat(Stream.of("--limit-exempt", "none"), Stream.of(flags))
            .toArray(String[]::new));
    LlqClient llq = own(new LlqSwarm(gateway.address())).add(BEAT, Type.TXT);
    TlsPushClient push = own(new TlsPushClient(gateway.tlsAddress(), certificate));
    assertThat(push.subscribe(BEAT, Type.TXT)).isZero();
    beating = CompletableFuture.runAsync(() -> beat(llq, push), task -> new Thread(task).start());
    awaitBeat();
    slowestNanos.set(0);
  }

  private void beat(LlqClient llq, TlsPushClient push) {
    while (!closed) {
      long start = System.nanoTime();
      Set<String> expected = setText(BEAT, "" + beats.get());
      Await.until("the LLQ bystander", TIMEOUT, () -> llq.holds(expected));
      Await.until("the Push bystander", TIMEOUT, () -> push.view(BEAT, Type.TXT).equals(expected));
      slowestNanos.accumulateAndGet(System.nanoTime() - start, Math::max);
      beats.incrementAndGet();
      pause(size(500, 50));
    }
  }

  /** Fails unless the bystanders have heard of every change so far, and of one more. */
  void awaitBeat() {
    int before = beats.get();
    Await.until(
        "a change", TIMEOUT.multipliedBy(3), () -> beats.get() > before + 1 || beating.isDone());
    beating.getNow(null);
  }

  /** Replaces the name's TXT record at the LLQ server, and returns what a client should hold. */
  Set<String> setText(String name, String... strings) {
    String rdata = "\"" + String.join("\" \"", strings) + "\"";
    DnsRecord record = Records.of(name, Type.TXT, rdata);
    DnsRecord old = texts.put(name, record);
    if (old != null) {
      origin.removeUnnoticed(old);
    }
    origin.add(record);
    return Set.of(record.toDnsjava().rdataToString());
  }

  <T extends AutoCloseable> T own(T resource) {
    closers.addFirst(resource);
    return resource;
  }

  Usage report(String moment) {
    Usage usage = Usage.of(gateway);
    say(moment + ": " + usage);
    return usage;
  }

  void say(String line) {
    System.out.printf(
        "  %4d s  %s%n", TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - startNanos), line);
  }

  /** How often a limit has dropped or refused something. */
  long rejections(String reason) {
    String label = "reason=\"" + reason + "\"";
    return (long)
        (gateway.metric("llq_gateway_drops_total", label)
            + gateway.metric("llq_gateway_refusals_total", label));
  }

  void reportBystanders() {
    if (beats.get() > 0) {
      awaitBeat();
      say(
          "the bystanders heard all %d changes, the slowest after %d ms"
              .formatted(beats.get(), TimeUnit.NANOSECONDS.toMillis(slowestNanos.get())));
    }
    gateway
        .get("/metrics")
        .lines()
        .filter(line -> line.matches("llq_gateway_(drops|refusals)_total.* [1-9].*"))
        .forEach(this::say);
  }

  static void pause(long millis) {
    LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(millis));
  }

  @Override
  public void close() {
    closed = true;
    beating.exceptionally(fault -> null).join();
    List<Throwable> faults = new ArrayList<>();
    for (AutoCloseable closer : closers) {
      try {
        closer.close();
      } catch (Exception | AssertionError e) {
        faults.add(e);
      }
    }
    assertThat(faults).isEmpty();
  }
}

package io.llqgateway.it.benchmark;

import io.llqgateway.internal.cli.bench.ChangeDriver;
import io.llqgateway.internal.cli.bench.DynamicUpdates;
import io.llqgateway.internal.cli.bench.Workload;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.time.Duration;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.xbill.DNS.Opcode;

/** Many questions, with one LLQ each. */
final class QuestionRows {
  /** As many as the floor's program sends at a time. */
  private static final int BURST = 64;

  /** Twice the calls after which the launcher lets the optimizing compiler take a method. */
  private static final int WARM_UP_CHANGES = 100_000;

  private QuestionRows() {}

  static void distinct(Run run) throws IOException {
    int few = run.size(1000);
    int many = run.size(100_000);
    int changes = run.size(30_000);
    try (Subject gateway = new Subject(run)) {
      // An audit of every question would otherwise fall into some measurements and not into others.
      gateway.jvm(Subject.COUNTED_MEMORY).flags("--check-interval", "1h").start();
      try (MeasuredLoad crowd =
          gateway.llqClients(Workload.fresh(Subject.ZONE, many), many, gateway.origin)) {
        crowd.growTo(few);
        crowd.change(run.size(WARM_UP_CHANGES), few, Duration.ZERO);
        crowd.awaitIdleServer();
        double amongFew = crowd.change(changes, few, Duration.ZERO).cpuMicros();

        long fewBytes = gateway.heapAndDirectBytes();
        // Most of the compiling of the code that opens a question falls into the first half.
        double firstHalf = crowd.growTo(many / 2);
        double secondHalf = crowd.growTo(many);
        long grownBytes = gateway.heapAndDirectBytes() - fewBytes;
        crowd.change(changes / 2, many, Duration.ZERO);
        double amongMany = crowd.change(changes, many, Duration.ZERO).cpuMicros();
        double inBursts = crowd.changeInBursts(2 * changes, many, Math.min(BURST, many));
        crowd.load.awaitAllRight();

        run.record("CPU per change among " + Run.count(few) + " questions", amongFew, "µs");
        run.record(
            "CPU per change among " + Run.count(many) + " questions",
            amongMany,
            "µs",
            run.floor().times(12));
        run.record(
            "The same, " + BURST + " changes at a time", inBursts, "µs", run.floor().times(12));
        run.record(
            "A change among " + Run.count(many) + " against one among " + Run.count(few),
            amongMany / amongFew,
            "×",
            Goal.atMost(1.25));
        String opening = "CPU to open a question with its first LLQ, up to ";
        run.record(opening + Run.count(many / 2), firstHalf, "µs");
        run.record(opening + Run.count(many), secondHalf, "µs", run.floor().times(20));
        run.record(
            "Memory per question, with one LLQ and one record",
            (double) grownBytes / (many - few),
            "bytes",
            Goal.atMost(1200));
      }
    }
  }

  static void afterNotify(Run run) throws IOException {
    int questions = run.size(10_000);
    int changes = 40;
    Workload workload = Workload.fresh(Subject.ZONE, questions);
    try (DatagramSocket relay = new DatagramSocket(Ports.loopback(0));
        Bind bind = new Bind();
        Subject gateway = new Subject(run);
        DynamicUpdates updates = new DynamicUpdates(bind.address(), Subject.ZONE)) {
      bind.zone("bench.test", firstRecords(workload));
      bind.alsoNotify(relay.getLocalPort()).start();
      relay.setSoTimeout(30_000);
      takeNotify(relay);
      gateway.upstream("dns://" + bind.hostPort()).flags("--poll-interval", "1h").start();
      ChangeDriver timedFromNotify =
          (question, version) -> {
            updates.set(question, version);
            byte[] notify = takeNotify(relay);
            long startNanos = System.nanoTime();
            relay.send(new DatagramPacket(notify, notify.length, gateway.process.address()));
            return startNanos;
          };
      try (MeasuredLoad crowd = gateway.llqClients(workload, questions, timedFromNotify)) {
        crowd.growTo(questions);
        Duration pause = Duration.ofMillis(20);
        crowd.change(2, questions, pause);
        long before = textQueries(bind);
        MeasuredLoad.Cost cost = crowd.change(changes, questions, pause);
        String label = "BIND's NOTIFY to the client, " + Run.count(questions) + " live questions";
        run.record(label, cost.medianMillis(), "ms", Goal.atMost(50));
        run.record("The slowest of " + changes, cost.worstMillis(), "ms");
        run.record(
            "Questions asked again per change",
            (double) (textQueries(bind) - before) / changes,
            "",
            Goal.atMost(1));
      }
    }
  }

  /** As lines of a zone file. */
  static String[] firstRecords(Workload workload) {
    return IntStream.range(0, workload.questions())
        .mapToObj(i -> Workload.record(workload.question(i), Workload.FIRST_VERSION).toString())
        .toArray(String[]::new);
  }

  private static long textQueries(Bind bind) {
    return bind.queries().stream().filter(query -> query.endsWith(" TXT")).count();
  }

  /**
   * Answers BIND's next NOTIFY and returns it. The gateway's answers to earlier ones are skipped.
   */
  private static byte[] takeNotify(DatagramSocket relay) throws IOException {
    byte[] buffer = new byte[Edns.SAFE_PAYLOAD];
    DatagramPacket packet;
    do {
      packet = new DatagramPacket(buffer, buffer.length);
      relay.receive(packet);
    } while ((Bytes.u16(buffer, Header.FLAGS_AT) & Header.QR) != 0);
    byte[] notify = Arrays.copyOf(buffer, packet.getLength());
    Bytes.put16(buffer, Header.FLAGS_AT, Header.QR | Header.opcodeFlags(Opcode.NOTIFY));
    relay.send(packet);
    return notify;
  }
}

package io.llqgateway.it;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.netty.NettyLoop;
import io.llqgateway.internal.netty.NettyNetwork;
import io.llqgateway.internal.netty.NettyTransport;
import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.wire.Bytes;
import io.llqgateway.internal.wire.DnsName;
import io.llqgateway.internal.wire.DnsRecord;
import io.llqgateway.internal.wire.Header;
import io.llqgateway.internal.wire.Question;
import io.llqgateway.internal.zone.ZoneSource;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Type;

/**
 * The time from BIND's NOTIFY to the source's report, with 10,000 live questions in the zone. Run
 * it with {@code -Dit.test=NotifyBenchmark}.
 */
class NotifyBenchmark {
  private static final int QUESTIONS = 10_000;
  private static final int CHANGES = 40;
  private static final String ZONE = "z.test";

  private static String name(int index) {
    return "p" + index + "._ipp._tcp." + ZONE;
  }

  @Test
  void onlyTheChangedQuestionIsAskedAgain() throws Exception {
    try (NettyTransport transport = NettyTransport.auto();
        DatagramSocket notifies = new DatagramSocket(Ports.loopback(0));
        Bind bind = new Bind()) {
      bind.zone(
          ZONE,
          IntStream.range(0, QUESTIONS)
              .mapToObj(i -> name(i) + ". TXT old")
              .toArray(String[]::new));
      bind.alsoNotify(notifies.getLocalPort()).start();
      acknowledge(notifies);
      NettyLoop loop = transport.newLoop("zone");
      Network network = new NettyNetwork(transport, loop);
      DnsServer server = DnsServer.plain(bind.address());
      SourceConfig config =
          new SourceConfig(
              bind.address(), null, server, true, Duration.ofHours(1), SourceObserver.NONE);
      ZoneSource source = new ZoneSource(network, new DnsClient(network), config, null);
      Stopwatch stopwatch = new Stopwatch();
      long openNanos = System.nanoTime();
      for (int i = 0; i < QUESTIONS; i++) {
        Question question = Question.of(name(i), Type.TXT);
        loop.execute(() -> source.open(question, stopwatch));
      }
      Await.until("every first answer", () -> stopwatch.snapshots.get() == QUESTIONS);
      System.out.printf(
          "%d questions live in %d ms%n", QUESTIONS, (System.nanoTime() - openNanos) / 1_000_000);

      int queriesBefore = bind.queries().size();
      double[] millis = new double[CHANGES];
      for (int i = 0; i < CHANGES; i++) {
        String change = "add " + name(i) + " 3600 TXT new";
        CompletableFuture<Void> update =
            CompletableFuture.runAsync(() -> bind.update(ZONE, change));
        acknowledge(notifies);
        long notifiedNanos = System.nanoTime();
        loop.execute(() -> source.checkNow(DnsName.parse(ZONE)));
        Await.until("the change", () -> stopwatch.deltaNanos.get() - notifiedNanos > 0);
        millis[i] = (stopwatch.deltaNanos.get() - notifiedNanos) / 1e6;
        update.get();
      }
      Arrays.sort(millis);
      System.out.printf(
          "NOTIFY to report: median %.1f ms, 90%% %.1f ms, worst %.1f ms%n",
          millis[CHANGES / 2], millis[CHANGES * 9 / 10], millis[CHANGES - 1]);
      assertThat(
              bind.queries().stream().skip(queriesBefore).filter(query -> query.endsWith(" TXT")))
          .hasSize(CHANGES);
    }
  }

  private static void acknowledge(DatagramSocket socket) throws IOException {
    DatagramPacket packet = new DatagramPacket(new byte[1500], 1500);
    socket.setSoTimeout(30_000);
    socket.receive(packet);
    Bytes.put16(packet.getData(), Header.FLAGS_AT, Header.QR | Header.opcodeFlags(Opcode.NOTIFY));
    socket.send(packet);
  }

  private static final class Stopwatch implements SourceListener {
    final AtomicInteger snapshots = new AtomicInteger();
    final AtomicLong deltaNanos = new AtomicLong(System.nanoTime());

    @Override
    public void snapshot(List<DnsRecord> records) {
      snapshots.incrementAndGet();
    }

    @Override
    public void delta(List<DnsRecord> removed, List<DnsRecord> added) {
      deltaNanos.set(System.nanoTime());
    }

    @Override
    public void lost(Loss loss) {
      System.out.println("lost: " + loss.reason());
    }
  }
}

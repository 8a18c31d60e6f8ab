package io.llqgateway.internal.source.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.DnsextdModel;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Seeded loss, duplication, delay, restarts and failing lookups in front of the dnsextd model. */
class LlqSourcePropertyTest {
  private static final int SEEDS = Integer.getInteger("llq.seeds", 60);

  @ParameterizedTest
  @ValueSource(ints = {1, 30})
  void lastingRecordsStayAndTheRestConvergesWithinTwoIntervals(int checkSeconds) {
    for (int seed = 0; seed < SEEDS; seed++) {
      try {
        new Storm(seed).run(checkSeconds);
      } catch (AssertionError | RuntimeException e) {
        throw new AssertionError("seed " + seed + ": " + e.getMessage(), e);
      }
    }
  }

  private static final class Storm extends LlqSourceRig {
    private static final int MAX_DELAY_MILLIS = 1500;

    private final RandomGenerator random = time.random();
    private final DnsextdModel dnsextd = DnsextdModel.on(server, PORT, zone);
    private final Map<Question, RecordingListener> followers = new LinkedHashMap<>();
    private final List<DnsRecord> changing = new ArrayList<>(List.of(TWO, THREE));

    Storm(int seed) {
      super(seed);
    }

    void run(int checkSeconds) {
      String other = "_http._tcp.example.test";
      changing.addAll(List.of(Records.printers(other, 3)));
      zone.add(ONE, Records.of("alias.example.test", Type.CNAME, SERVICE + "."));
      weather = message -> fate();
      start(true, checkSeconds);
      for (String name : List.of(SERVICE, other, "alias.example.test")) {
        followers.put(Question.of(name, Type.PTR), open(Question.of(name, Type.PTR)));
      }
      for (int i = 0; i < 80; i++) {
        disturb();
        time.advanceMillis(random.nextInt(checkSeconds * 400));
      }
      zone.failWith(Rcode.NOERROR);
      weather = message -> VirtualNet.AT_ONCE;
      time.advanceMillis(MAX_DELAY_MILLIS + checkSeconds * 2000L);

      assertThat(dnsextd.crashes()).isZero();
      assertThat(followers.get(BROWSE).everRemoved()).doesNotContain(ONE);
      followers.forEach(
          (question, follower) -> {
            assertThat(follower.isLive()).as("%s is live", question).isTrue();
            assertThat(follower.records())
                .containsExactlyInAnyOrderElementsOf(zone.records(question));
          });
      source.close();
      assertThat(subscriptions).isZero();
      assertThat(client.openSockets()).isZero();
    }

    private List<Long> fate() {
      int copies = random.nextInt(5) == 0 ? 0 : random.nextInt(8) == 0 ? 2 : 1;
      int limit = random.nextInt(8) == 0 ? MAX_DELAY_MILLIS : 20;
      return random.longs(copies, 0, TimeUnit.MILLISECONDS.toNanos(limit)).boxed().toList();
    }

    private void disturb() {
      DnsRecord record = changing.get(random.nextInt(changing.size()));
      Consumer<Zone> change = random.nextBoolean() ? z -> z.add(record) : z -> z.remove(record);
      switch (random.nextInt(20)) {
        case 0 -> dnsextd.restart();
        case 1 -> dnsextd.update(z -> z.failWith(Rcode.SERVFAIL));
        case 2 -> dnsextd.update(z -> z.failWith(Rcode.REFUSED));
        case 3, 4, 5, 6 -> zone.failWith(Rcode.NOERROR);
        case 7, 8 -> change.accept(zone);
        case 9, 10, 11 -> dnsextd.sendEvents();
        default -> dnsextd.update(change);
      }
    }
  }
}

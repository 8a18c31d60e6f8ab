package io.llqgateway.internal.source.zone;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneVersion;
import io.llqgateway.internal.testkit.AuthoritativeServer.Transfers;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

/** Random changes in a tiny name space, where wildcards, aliases and cuts often meet. */
class ZoneSourcePropertyTest {
  private static final int SEEDS = Integer.getInteger("zone.seeds", 150);
  private static final int ROUNDS = 12;
  private static final List<Transfers> TRANSFERS = List.of(Transfers.values());

  @Test
  void everyQuestionIsRightWellBeforeItsTtlRunsOut() {
    for (int seed = 0; seed < SEEDS; seed++) {
      run(seed);
    }
  }

  private static void run(int seed) {
    ZoneRig rig = new ZoneRig(seed, null);
    RandomGenerator random = rig.time.random();
    boolean stormy = seed % 3 == 0;
    Map<Question, RecordingListener> followers = new LinkedHashMap<>();
    Map<Question, Watch> watches = new HashMap<>();
    rig.net.setStreamDelay(() -> random.nextLong(20_000_000));
    for (int round = 0; round < ROUNDS; round++) {
      setLoss(rig, stormy ? 0.2 : 0);
      boolean wentBack = false;
      for (int i = random.nextInt(8); i > 0; i--) {
        Question question = ZoneRig.question(name(random));
        if (followers.remove(question) != null) {
          watches.remove(question).close();
        } else {
          followers.put(question, new RecordingListener());
          watches.put(question, rig.source.open(question, followers.get(question)));
        }
      }
      for (int i = random.nextInt(1, 5); i > 0; i--) {
        change(rig.zone, random);
        rig.server.publish(rig.zone);
        if (stormy) {
          int serial = rig.zone.serial();
          disturb(rig, random);
          wentBack |= rig.zone.serial() != serial;
        }
        rig.time.advanceMillis(random.nextInt(60));
      }
      setLoss(rig, 0);
      rig.server.start();
      if (wentBack) {
        rig.time.advance(ZoneVersion.CATCH_UP_LIMIT);
      }
      rig.time.advanceMillis((stormy ? 3 : 1) * ZoneRig.POLL_MILLIS + 1000);
      for (Map.Entry<Question, RecordingListener> entry : followers.entrySet()) {
        List<DnsRecord> truth = rig.server.truth(entry.getKey());
        RecordingListener follower = entry.getValue();
        String place = "seed " + seed + ", round " + round + ", " + entry.getKey();
        assertThat(follower.isLive()).as(place).isEqualTo(truth != null);
        if (truth != null) {
          assertThat(follower.records()).as(place).containsExactlyInAnyOrderElementsOf(truth);
        }
      }
    }
    rig.source.close();
    rig.time.advanceMillis(10_000);
    assertThat(rig.host.openSockets()).as("sockets of seed %d", seed).isOne();
  }

  private static void setLoss(ZoneRig rig, double share) {
    RandomGenerator random = rig.time.random();
    rig.net.setWeather(
        (from, to, message) ->
            random.nextDouble() < share ? VirtualNet.LOST : List.of(random.nextLong(20_000_000)));
  }

  private static void disturb(ZoneRig rig, RandomGenerator random) {
    switch (random.nextInt(8)) {
      case 0 -> rig.server.setTransfers(TRANSFERS.get(random.nextInt(TRANSFERS.size())));
      case 1 -> rig.server.load(rig.zone);
      case 2 -> {
        rig.server.stop();
        rig.time.advanceMillis(random.nextInt(12_000));
      }
      case 3 -> {
        rig.zone.setSerial(random.nextInt());
        rig.server.load(rig.zone);
      }
      default -> {}
    }
  }

  private static void change(Zone zone, RandomGenerator random) {
    List<DnsRecord> all = zone.all();
    if (random.nextInt(8) < all.size()) {
      zone.remove(all.get(random.nextInt(all.size())));
      return;
    }
    String name = name(random) + ".z.test";
    int kind = random.nextInt(12);
    if (kind < 3) {
      String owner = "*." + DnsName.parse(name).parent();
      zone.add(Records.of(owner, Type.TXT, "w" + random.nextInt(9)));
    } else if (kind < 6) {
      int type = List.of(Type.CNAME, Type.DNAME, Type.NS).get(kind - 3);
      zone.add(Records.of(name, type, "far.invalid."));
    } else {
      zone.add(Records.of(name, Type.TXT, "t" + random.nextInt(9)));
    }
  }

  private static String name(RandomGenerator random) {
    return Stream.generate(() -> random.nextBoolean() ? "a" : "b")
        .limit(random.nextInt(1, 5))
        .collect(Collectors.joining("."));
  }
}

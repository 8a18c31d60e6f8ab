package io.llqgateway.internal.server.fanout;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.server.connection.DeliveryMeters;
import io.llqgateway.internal.testkit.VirtualTime;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class FanOutPassTest {
  private static final class Member extends Subscriber {
    int visits;
  }

  private final VirtualTime time = new VirtualTime(1);
  private final Loop loop = time.newLoop();
  private final MeterRegistry meters = new SimpleMeterRegistry();
  private final SubscriberList<Member> list = new SubscriberList<>();
  private final FanOutPass<Member> pass =
      new FanOutPass<>(list, loop, new DeliveryMeters(meters, "llq"));

  private List<Member> join(int count) {
    List<Member> members = Stream.generate(Member::new).limit(count).toList();
    members.forEach(list::add);
    return members;
  }

  private int visit(int limit) {
    return pass.visit(limit, member -> ++member.visits > 0);
  }

  @Test
  void aPassVisitsEachSubscriberOnceInSlices() {
    List<Member> members = join(5);
    assertThat(pass.changed(0)).isTrue();
    assertThat(List.of(visit(2), visit(2), visit(2))).containsExactly(2, 2, 1);
    assertThat(pass.isRunning()).isFalse();
    assertThat(members).allMatch(member -> member.visits == 1);
  }

  @Test
  void changesDuringAPassCauseOneMoreAfterItHasFinished() {
    List<Member> members = join(4);
    pass.changed(0);
    visit(2);
    assertThat(pass.changed(0)).isFalse();
    assertThat(pass.changed(0)).isFalse();
    visit(10);
    assertThat(members).allMatch(member -> member.visits == 1);
    assertThat(pass.isRunning()).isTrue();
    visit(10);
    assertThat(members).allMatch(member -> member.visits == 2);
    assertThat(pass.isRunning()).isFalse();
  }

  @Test
  void aBlockedPassResumesAtTheSameSubscriber() {
    List<Member> members = join(3);
    pass.changed(0);
    visit(1);
    assertThat(pass.visit(10, member -> false)).isEqualTo(FanOutPass.BLOCKED);
    assertThat(visit(10)).isEqualTo(2);
    assertThat(members).allMatch(member -> member.visits == 1);
  }

  @Test
  void joinsAndRemovalsWithinAndBetweenSlicesMakeItMissNobody() {
    RandomGenerator random = time.random();
    List<Member> all = new ArrayList<>();
    Runnable removeSome =
        () -> {
          for (int i = random.nextInt(3); i > 0 && list.size() > 0; i--) {
            list.remove(list.get(random.nextInt(list.size())));
          }
        };
    for (int round = 0; round < 200; round++) {
      all.addAll(join(random.nextInt(40)));
      List<Member> atStart = list.stream().toList();
      atStart.forEach(member -> member.visits = 0);
      pass.changed(0);
      while (pass.isRunning()) {
        pass.visit(
            3,
            member -> {
              member.visits++;
              removeSome.run();
              return true;
            });
        removeSome.run();
        all.addAll(join(random.nextInt(2)));
      }
      assertThat(atStart).allMatch(member -> member.hasEnded() || member.visits > 0);
      all.removeIf(Member::hasEnded);
      assertThat(list.stream()).containsExactlyInAnyOrderElementsOf(all);
    }
  }

  @Test
  void latencyRunsFromTheChangeThatStartedAPassAndSkipsTheFirstAnswers() {
    io.micrometer.core.instrument.Timer latency = meters.get("llq.gateway.fanout.latency").timer();
    join(1);
    pass.changed(loop.nowNanos());
    visit(1);
    assertThat(latency.count()).isZero();

    pass.changed(loop.nowNanos());
    time.advanceMillis(30);
    pass.changed(loop.nowNanos());
    time.advanceMillis(5);
    visit(1);
    assertThat(latency.totalTime(TimeUnit.MILLISECONDS)).isEqualTo(35);
    visit(1);
    assertThat(latency.totalTime(TimeUnit.MILLISECONDS)).isEqualTo(35 + 5);
  }
}

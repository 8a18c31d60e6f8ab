package io.llqgateway.internal.source.push;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.RecordingListener;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

class DiscoveredServerLimitsTest extends PushSourceRig {
  @Test
  void manyLargeSetsTogetherAreCutOffAndClosingFreesTheirRoom() {
    start(false);
    List<RecordingListener> logs = IntStream.range(0, 10).mapToObj(this::followLargeSet).toList();
    assertThat(logs)
        .map(log -> log.events().contains("FULL"))
        .containsExactly(false, false, false, false, false, false, false, false, true, true);

    logs.get(0).watch.close();

    assertThat(followLargeSet(10).records()).hasSize(60);
  }

  @Test
  void onlySoManyQuestionsShareAName() {
    start(false);
    List<RecordingListener> logs =
        IntStream.rangeClosed(0, PushSource.MAX_PER_NAME_AT_DISCOVERED)
            .mapToObj(i -> follow(Question.of("a.test", 1000 + i)))
            .toList();
    RecordingListener last = logs.get(logs.size() - 1);
    assertThat(last.events()).containsExactly("FULL");

    logs.get(0).watch.close();
    time.advanceMillis(2000);

    assertThat(last.events()).containsExactly("FULL", "=");
  }

  private RecordingListener followLargeSet(int index) {
    Question question = Question.of(index + ".test", Type.NULL);
    RecordingListener log = follow(question);
    for (int i = 0; i < 60; i++) {
      byte[] data = ByteBuffer.allocate(16_000).putInt(i).array();
      push(new DnsRecord(question.name(), Type.NULL, DClass.IN, 1, data));
    }
    return log;
  }
}

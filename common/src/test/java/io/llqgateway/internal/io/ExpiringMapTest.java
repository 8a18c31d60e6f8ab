package io.llqgateway.internal.io;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.testkit.VirtualTime;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ExpiringMapTest {
  private final VirtualTime time = new VirtualTime(1);

  @ParameterizedTest
  @ValueSource(ints = {3, 20})
  void aFullMapDropsTheLeastRecentlyUsed(int capacity) {
    ExpiringMap<Integer, Integer> map =
        new ExpiringMap<>(time.newLoop(), capacity, Duration.ofSeconds(1));
    Map<Integer, Integer> model = new LinkedHashMap<>(16, 1, true);
    Random random = new Random(1);
    for (int i = 0; i < 2000; i++) {
      int key = random.nextInt(2 * capacity);
      switch (random.nextInt(4)) {
        case 0 -> assertThat(map.get(key)).isEqualTo(model.get(key));
        case 1 -> {
          map.remove(key);
          model.remove(key);
        }
        default -> {
          map.put(key, i);
          model.put(key, i);
        }
      }
      if (model.size() > capacity) {
        model.remove(model.keySet().iterator().next());
      }
      assertThat(map.values()).isEqualTo(List.copyOf(model.values()));
    }
  }

  @Test
  void anEntryEndsAtItsOwnTimeEvenBehindALongerOne() {
    ExpiringMap<String, String> map = new ExpiringMap<>(time.newLoop(), 4, Duration.ofSeconds(2));
    map.put("long", "l", Duration.ofSeconds(9));
    map.put("short", "s", Duration.ofSeconds(1));

    time.advanceMillis(999);
    assertThat(map.values()).containsExactly("l", "s");
    time.advanceMillis(1);
    assertThat(map.values()).containsExactly("l");
    assertThat(map.get("short")).isNull();
    time.advanceMillis(1000);
    map.expire();
    assertThat(map.isEmpty()).isTrue();
  }
}

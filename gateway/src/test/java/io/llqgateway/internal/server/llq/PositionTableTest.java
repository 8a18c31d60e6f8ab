package io.llqgateway.internal.server.llq;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class PositionTableTest {
  private static final int SLOTS = 64;

  /**
   * Hashes differ in few bits, so that entries collide, share their upper bits and wrap round the
   * end.
   */
  @Test
  void findsEveryPositionAfterRandomAddsAndRemoves() {
    Random random = new Random(1);
    List<Integer> hashes = new ArrayList<>();
    PositionTable table = new PositionTable(SLOTS, hashes::get);
    for (int step = 0; step < 5000; step++) {
      if (random.nextInt(SLOTS - 2) >= hashes.size()) {
        hashes.add(random.nextInt(4) << 30 | (SLOTS - 4 + random.nextInt(8)) % SLOTS);
        table.add(hashes.size() - 1);
      } else {
        int gone = random.nextInt(hashes.size());
        int last = hashes.size() - 1;
        table.remove(gone);
        if (gone != last) {
          table.move(last, gone);
          hashes.set(gone, hashes.get(last));
        }
        hashes.remove(last);
      }
      int hash = hashes.isEmpty() ? 0 : hashes.get(random.nextInt(hashes.size()));
      assertThat(candidates(table, hash))
          .doesNotHaveDuplicates()
          .allMatch(position -> hashes.get(position) >>> 30 == hash >>> 30)
          .containsAll(
              IntStream.range(0, hashes.size())
                  .filter(i -> hashes.get(i) == hash)
                  .boxed()
                  .toList());
    }
  }

  private static List<Integer> candidates(PositionTable table, int hash) {
    List<Integer> found = new ArrayList<>();
    for (int slot = table.first(hash); slot != PositionTable.NONE; slot = table.next(slot, hash)) {
      found.add(table.positionIn(slot));
    }
    return found;
  }
}

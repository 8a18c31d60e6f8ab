package io.llqgateway.internal.server.llq.state;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.llq.LlqIds;
import io.llqgateway.internal.server.llq.StoredLlq;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Type;

class StateDirectoryTest {
  private static final long WALL = 1_800_000_000_000L;
  private static final Question QUESTION = Question.of("_IPP._tcp.example.test", Type.PTR);
  private static final StateStore.Meta META =
      new StateStore.Meta(new LlqIds.Secret(1, 2), 5000, WALL - 5000);
  private static final StoredLlq LLQ =
      new StoredLlq(
          -77,
          VirtualNet.endpoint("fd00::9", 40_000),
          VirtualNet.endpoint("fd00::1", 5352),
          QUESTION,
          1232,
          60_000);
  private static final Map<StateStore.PublishedKey, RecordSet> PUBLISHED =
      Map.of(
          new StateStore.PublishedKey(1, QUESTION),
          RecordSet.of(List.of(Records.ptr("_ipp._tcp.example.test", "Büro.example.test"))));

  @TempDir Path parent;
  private final MeterRegistry meters = new SimpleMeterRegistry();

  private Path directory() {
    return parent.resolve("state ?#%41");
  }

  private Path file() {
    return directory().resolve(StateDirectory.FILE_NAME);
  }

  private StateDirectory open(long wallMillis) throws IOException {
    return StateDirectory.open(directory(), wallMillis, new Random(1), meters);
  }

  private void writeSample() throws IOException {
    try (StateDirectory state = open(WALL)) {
      state
          .store()
          .write(
              new StateStore.Batch(
                  META, new long[0], Map.of(LLQ.id(), new StateStore.Row(LLQ, 65_000)), PUBLISHED));
      state.store().close();
    }
  }

  private SavedState read(long wallMillis) throws IOException {
    try (StateDirectory state = open(wallMillis)) {
      state.store().close();
      return state.saved();
    }
  }

  private static void assertIsSample(SavedState saved) {
    assertThat(saved.secret()).isEqualTo(META.secret());
    assertThat(saved.llqs()).containsExactly(LLQ);
    assertThat(saved.llqs().peek().question().name().isSpelledLike(QUESTION.name())).isTrue();
    assertThat(saved.published()).isEqualTo(PUBLISHED);
  }

  @Test
  void whatIsWrittenIsReadBackUntilItExpires() throws IOException {
    writeSample();
    assertIsSample(read(WALL));
    assertIsSample(read(WALL - 3_600_000));
    assertThat(read(WALL + 59_999).llqs()).hasSize(1);
    assertThat(read(WALL + 60_000).llqs()).isEmpty();
  }

  @Test
  void aFileOfFormatOneOpensWhole() throws IOException {
    Files.createDirectories(directory());
    try (var stored = getClass().getResourceAsStream("/state/format-1.db")) {
      Files.copy(stored, file());
    }
    assertIsSample(read(WALL));
  }

  @Test
  void onlyTheOwnerMayReadAndASecondUserIsRefused() throws IOException {
    try (StateDirectory state = open(WALL)) {
      state.store().write(new StateStore.Batch(META, new long[0], Map.of(), PUBLISHED));
      assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(directory())))
          .isEqualTo("rwx------");
      for (String name : List.of("lock", "llq-state.db", "llq-state.db-wal")) {
        assertThat(
                PosixFilePermissions.toString(
                    Files.getPosixFilePermissions(directory().resolve(name))))
            .isEqualTo("rw-------");
      }
      assertThatThrownBy(() -> open(WALL))
          .hasMessageContaining("another llq-gateway has locked it");
      state.store().close();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"header", "truncated", "row", "page"})
  void aDamagedFileIsSetAsideUnchangedAndReported(String damage) throws IOException {
    writeSample();
    byte[] bytes = Files.readAllBytes(file());
    switch (damage) {
      case "header" -> Arrays.fill(bytes, 0, 100, (byte) 'x');
      case "truncated" -> bytes = Arrays.copyOf(bytes, bytes.length / 2);
      case "row" -> bytes[new String(bytes, StandardCharsets.ISO_8859_1).indexOf("_IPP")] ^= 1;
      default -> Arrays.fill(bytes, 8192, 8300, (byte) 0xff);
    }
    Files.write(file(), bytes);
    assertThat(read(WALL).llqs()).isEmpty();
    assertThat(directory().resolve("llq-state.db.damaged-20270115T080000Z"))
        .hasBinaryContent(bytes);
    assertThat(meters.get("llq.gateway.state.damaged").counter().count()).isOne();
  }

  @Test
  void aNewerFormatIsRefusedByNameAndLeftAlone() throws IOException {
    writeSample();
    byte[] bytes = Files.readAllBytes(file());
    int userVersionAt = 60;
    Bytes.put32(bytes, userVersionAt, 2);
    Files.write(file(), bytes);
    assertThatThrownBy(() -> open(WALL)).hasMessageContainingAll("format 2", "reads format 1");
    assertThat(file()).hasBinaryContent(bytes);
  }

  @Test
  void theFileDoesNotGrowUnderChurn() throws IOException {
    List<Long> sizes = new ArrayList<>();
    Random random = new Random(2);
    for (int round = 0; round < 12; round++) {
      Map<Long, StateStore.Row> rows = new HashMap<>();
      random.longs(2000).forEach(id -> rows.put(id, new StateStore.Row(LLQ, 65_000)));
      try (StateDirectory state = open(WALL)) {
        state.store().write(new StateStore.Batch(META, new long[0], rows, Map.of()));
        state.store().deleteExpired(65_000);
        state.store().close();
      }
      sizes.add(Files.size(file()));
    }
    assertThat(sizes.get(11)).isLessThan(sizes.get(0) * 5 / 4);
  }

  @Test
  void aFileInPlaceOfTheDirectoryIsNamed() throws IOException {
    Files.createFile(directory());
    assertThatThrownBy(() -> open(WALL)).hasMessageEndingWith("is not a directory");
  }
}

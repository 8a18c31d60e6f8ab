package io.llqgateway.internal.admin.logging;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.LoggerContext;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.llqgateway.internal.settings.Options;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(30)
class LineAppenderTest {
  private final ByteArrayOutputStream written = new ByteArrayOutputStream();
  private final AtomicLong now = new AtomicLong();
  private final LineAppender appender = new LineAppender(new PrintStream(written), now::get, false);
  private final ch.qos.logback.classic.Logger log = new LoggerContext().getLogger("a.b.Feed");

  @BeforeEach
  void start() {
    appender.start();
    log.addAppender(appender);
  }

  @AfterEach
  void stop() {
    appender.stop();
  }

  private List<String> lines() {
    appender.flush(Duration.ofSeconds(20));
    return written.toString(StandardCharsets.UTF_8).lines().toList();
  }

  @Test
  void untilItIsSetUpItPrintsOnlyErrors() {
    log.warn("quiet");
    log.error("loud");
    assertThat(lines())
        .singleElement()
        .asString()
        .matches("\\d{4}-\\d\\d-\\d\\dT[0-9:.]{12}Z ERROR Feed: loud");
  }

  @Test
  void anEventIsOneLineWhateverItHolds() {
    log.error("name {}", "Büro\n\u001b[2J", new IllegalStateException("two\nlines"));
    assertThat(lines())
        .singleElement()
        .asString()
        .contains("name Büro\\010\\027[2J", "IllegalStateException: two\\010lines");
  }

  @Test
  void aJsonLineParses() throws IOException {
    appender.printAll(Options.LogFormat.JSON);
    log.info("said {}", "\"a\\b\"\r");
    JsonNode line = new ObjectMapper().readTree(lines().get(0));
    assertThat(line.get("message").asText()).isEqualTo("said \"a\\b\"\\013");
    assertThat(line.get("level").asText()).isEqualTo("info");
  }

  @Test
  void aFloodIsCutShortAndCountedWhileOtherMessagesPass() {
    IntStream.range(0, LogThrottle.BURST + 9).forEach(i -> log.error("junk {}", i));
    log.error("other");
    now.set(LogThrottle.PERIOD.toNanos() - 1);
    log.error("junk {}", "late");
    now.incrementAndGet();
    log.error("junk {}", "again");
    assertThat(
            lines().stream().skip(LogThrottle.BURST).map(line -> line.replaceFirst(".*Feed: ", "")))
        .containsExactlyInAnyOrder(
            "other", "suppressed 10 more like: junk " + LogThrottle.BURST, "junk again");
  }

  @Test
  void aStuckOutputBlocksNobodyAndTheLossIsReported() {
    appender.printAll(Options.LogFormat.TEXT);
    int total = 2 * LineAppender.CAPACITY;
    // The stream's methods are synchronized, so the writer is stuck while we hold it.
    synchronized (written) {
      IntStream.range(0, total).forEach(i -> log.debug("line"));
      appender.flush(Duration.ZERO);
    }
    List<String> lines = lines();
    long printed = lines.stream().filter(line -> line.endsWith("Feed: line")).count();
    assertThat(lines).anyMatch(line -> line.contains("lost " + (total - printed) + " lines"));
  }
}

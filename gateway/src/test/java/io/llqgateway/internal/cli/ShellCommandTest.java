package io.llqgateway.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

class ShellCommandTest {
  private static final Duration MINUTE = Duration.ofMinutes(1);
  private static final String MORE_THAN_A_PIPE_HOLDS = "x".repeat(1 << 20);

  @TempDir Path folder;

  private Optional<String> run(String command, Duration timeout, String input) throws Exception {
    try (ShellCommand shell = new ShellCommand("cd '" + folder + "'; " + command, timeout)) {
      CompletableFuture<Optional<String>> outcome = new CompletableFuture<>();
      shell.start(input, outcome::complete);
      return outcome.get(1, TimeUnit.MINUTES);
    }
  }

  @Test
  void theInputArrivesOnStandardInputAndTheCommandAsTyped() throws Exception {
    assertThat(run("{ cat; printf '%s' 'é\\n'\"$#\"; } > out", MINUTE, "$(touch made) ü"))
        .isEmpty();
    assertThat(folder.resolve("out"))
        .content(StandardCharsets.UTF_8)
        .isEqualTo("$(touch made) üé\\n0");
    assertThat(folder.resolve("made")).doesNotExist();
  }

  @Test
  void onlyTheExitStatusCountsWhenTheInputIsNotRead() throws Exception {
    assertThat(run("true", MINUTE, MORE_THAN_A_PIPE_HOLDS)).isEmpty();
    assertThat(run("exit 3", MINUTE, MORE_THAN_A_PIPE_HOLDS)).contains("exited with 3");
  }

  @Test
  void aCommandThatHangsWithoutReadingIsEnded() throws Exception {
    assertThat(run("exec sleep 100", Duration.ofMillis(100), MORE_THAN_A_PIPE_HOLDS).orElseThrow())
        .contains("--exec-timeout");
  }

  @Test
  @Timeout(60)
  void closingEndsTheChildrenOfACommandThatIgnoresSigterm() throws Exception {
    Path pid = folder.resolve("pid");
    Optional<ProcessHandle> child;
    try (ShellCommand shell =
        new ShellCommand("trap '' TERM; sleep 100 & echo $! > '" + pid + "'; wait", MINUTE)) {
      shell.start("", outcome -> {});
      while (!Files.exists(pid) || !Files.readString(pid).endsWith("\n")) {
        Thread.sleep(5);
      }
      child = ProcessHandle.of(Long.parseLong(Files.readString(pid).strip()));
    }
    // A process that has ended but is not yet reaped has no command.
    assertThat(child.orElseThrow().info().command()).isEmpty();
  }
}

package io.llqgateway.it.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.Namespace;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Runs the blocks of docs/tutorial.md in order. An {@code sh} block must succeed. A {@code console}
 * block is a command and lines that it must come to print. A {@code text} block has further lines
 * from the {@code browse} that is left running.
 */
class TutorialIT {
  private static final Duration LIMIT = Duration.ofMinutes(1);
  private static final String PATH = "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

  @TempDir Path scratch;
  private Namespace machine;
  private Namespace.Program browse;

  @Test
  void everyCommandDoesWhatThePageSays() {
    List<MatchResult> blocks =
        Project.FENCE.matcher(Project.read("docs/tutorial.md")).results().toList();
    // The first block installs the tools and builds the package, which this build has done.
    assertThat(blocks.get(0).group(2)).contains("mvn -DskipTests package");

    try (Namespace namespace = new Namespace()) {
      machine = namespace;
      Path setUp = Project.ROOT.resolve("integration-tests/src/test/resources/tutorial/machine.sh");
      machine.run("sh", setUp.toString(), scratch.toString()).succeeded();
      try {
        blocks.stream().skip(1).forEach(block -> follow(block.group(1), block.group(2)));
        assertThat(browse.process().isAlive()).isTrue();
        assertThat(browse.output()).contains("by DNS Push").doesNotContain("- remove");
      } finally {
        run("for unit in llq-gateway prometheus named; do systemctl stop $unit; done").succeeded();
      }
    }
  }

  private void follow(String language, String block) {
    switch (language) {
      case "sh" -> run(block).succeeded();
      case "text" -> awaitLines(block, browse::output);
      case "console" -> {
        String[] parts = block.substring("$ ".length()).split("\n", 2);
        if (parts[0].startsWith("llq-gateway browse ")) {
          browse = machine.start(shell("exec " + parts[0]));
          awaitLines(parts[1], browse::output);
        } else {
          awaitLines(parts[1], () -> run(parts[0]).output());
        }
      }
      default -> throw new AssertionError("a block that is not run:\n" + block);
    }
  }

  private Command run(String script) {
    return Command.run(LIMIT, "", machine.exec(shell(script)));
  }

  private static List<String> shell(String script) {
    return List.of("env", "-i", "-C", Project.ROOT.toString(), PATH, "bash", "-ec", script);
  }

  private static void awaitLines(String expected, Supplier<String> output) {
    List<Pattern> lines = expected.lines().map(TutorialIT::pattern).toList();
    assertThat(lines).isNotEmpty();
    try {
      Await.until(
          expected,
          LIMIT,
          Duration.ofMillis(250),
          () -> {
            String printed = output.get();
            return lines.stream().allMatch(line -> line.matcher(printed).find());
          });
    } catch (AssertionError e) {
      throw new AssertionError(e.getMessage() + "The output is:\n" + output.get(), e);
    }
  }

  /** Matches a whole line, in which an ellipsis stands for any text. */
  private static Pattern pattern(String line) {
    return Pattern.compile("(?m)^" + Pattern.quote(line).replace("…", "\\E.*\\Q") + "$");
  }
}

package io.llqgateway.it.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Every example in the Markdown files and in deploy/. A new page needs no entry here. */
class ExamplesIT {
  /** A YAML block with one of these keys is for Knot, Prometheus, Compose or Kubernetes. */
  private static final String FOREIGN_KEY =
      "(?m)^(remote|scrape_configs|groups|services|apiVersion):";

  private static Examples examples;

  @BeforeAll
  static void makeStandIns(@TempDir Path directory) throws IOException {
    examples = new Examples(directory);
  }

  private static Stream<Path> pages() {
    return Project.find("", ".*\\.md").stream();
  }

  @Test
  void everyCommandLineIsAccepted() {
    List<List<String>> commands =
        pages()
            .map(Project::read)
            .flatMap(
                page ->
                    Stream.concat(
                        Project.blocks(page, "sh|bash|shell").stream(),
                        Project.blocks(page, "console").stream()
                            .map(block -> block.replaceAll("(?m)(?<!\\\\\n)^(?!\\$ ).*", ""))))
            .flatMap(script -> Examples.commandsIn(script).stream())
            .toList();
    assertThat(commands).isNotEmpty().allSatisfy(examples::loadCommand);
  }

  @Test
  void everySettingsBlockLoads() {
    assertThat(pages().flatMap(page -> Project.blocks(Project.read(page), "ya?ml").stream()))
        .filteredOn(block -> Project.matches(FOREIGN_KEY, block).isEmpty())
        .isNotEmpty()
        .allSatisfy(block -> examples.loadSettings(block));
  }

  @Test
  void everySettingsFileLoadsAlsoWithItsCommentedKeys() {
    assertThat(Project.find("deploy", "llq-gateway\\.yaml"))
        .isNotEmpty()
        .allSatisfy(
            file -> {
              examples.loadSettings(Project.read(file));
              examples.loadSettings(Project.read(file).replaceAll("(?m)^#(?=\\w|  -)", ""));
            });
  }

  @Test
  void theComposeVariablesLoadOverTheImagesSettings() throws IOException {
    String[] flags =
        Project.document("deploy/compose/compose.yaml")
            .at("/services/gateway/environment")
            .properties()
            .stream()
            .map(variable -> Examples.flag(variable.getKey() + "=" + variable.getValue().asText()))
            .toArray(String[]::new);
    assertThat(flags).isNotEmpty();
    examples.loadSettings(Project.read("deploy/container/llq-gateway.yaml"), flags);
  }

  @Test
  void commandsAreFoundHoweverTheyAreStarted() {
    String script =
        """
        sudo systemctl restart llq-gateway && journalctl -u llq-gateway -f
        LLQ_GATEWAY_MAX_LEASE=5m ./llq-gateway serve \\
          --upstream 'dns://a?key=k&dns=b' & # A comment.
        java -Xmx1g -jar gateway/target/llq-gateway.jar status --json | jq .
        docker run -p 1:1 llq-gateway:0.1.0 check
        llq-gateway bench --pid $! --clients "$(nproc)"
        """;
    assertThat(Examples.commandsIn(script))
        .containsExactly(
            List.of("serve", "--upstream", "dns://a?key=k&dns=b", "--max-lease=5m"),
            List.of("status", "--json"),
            List.of("check"),
            List.of("bench", "--pid", "4242", "--clients", "4242"));
  }

  @Test
  void faultyExamplesAreNoticed() {
    assertThatThrownBy(() -> examples.loadSettings("lingr: 5s")).hasMessageContaining("linger");
    assertThatThrownBy(() -> examples.loadCommand(List.of("serve")))
        .hasMessageContaining("upstream");
    assertThatThrownBy(() -> examples.loadCommand(List.of("status", "--jsno")))
        .hasMessageContaining("--jsno");
  }
}

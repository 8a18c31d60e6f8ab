package io.llqgateway.internal.cli;

import static io.llqgateway.internal.cli.Outcome.run;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Version;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class MainTest {
  @ParameterizedTest
  @CsvSource({
    "help, --help",
    "-help, --help",
    "help serve, serve --help",
    "version, --version",
    "check -upstream llq://a -cache-bytes=1m, check --upstream llq://a --cache-bytes=1m"
  })
  void otherProgramsHabitsMeanTheSame(String habit, String usual) {
    assertThat(run(habit.split(" ")))
        .isEqualTo(run(usual.split(" ")))
        .extracting(Outcome::status)
        .isEqualTo(0);
  }

  @ParameterizedTest
  @ValueSource(strings = {"-c", "-config", "-conf"})
  void theFileHasShortFlags(String flag, @TempDir Path folder) throws IOException {
    Path file = Files.writeString(folder.resolve("g.yaml"), "upstream: llq://a");
    assertThat(run("check", flag, file.toString()).out()).contains("upstream: [llq://a]");
  }

  @Test
  void theHelpOfServeHasExamplesFirstAndThenTopics() {
    assertThat(run("serve", "--help").out())
        .containsSubsequence(
            "Examples:",
            "\nUpstreams and answers:",
            "--resolver=",
            "\nListening and TLS:",
            "--tls-cert=",
            "\nLimits:",
            "--cache-bytes=",
            "\nProcess and log:",
            "--log-level=");
    for (var example : SettingsHelp.EXAMPLES) {
      String err = run(("check " + example.getValue()).split(" ")).err();
      assertThat(err.lines()).allMatch(line -> line.endsWith("does not exist"));
    }
  }

  @Test
  void theManPageAndTheCompletionKnowEverySetting(@TempDir Path folder) throws IOException {
    Manuals.main(new String[] {folder.toString(), "1"});
    List<String> flags = Options.all().stream().map(SettingsHelp::flag).toList();
    assertThat(Files.readString(folder.resolve("llq-gateway.bash")))
        .contains(flags)
        .contains("\"order\" \"hash\"");
    try (var page =
        new java.util.zip.GZIPInputStream(
            Files.newInputStream(folder.resolve("llq-gateway.1.gz")))) {
      assertThat(new String(page.readAllBytes(), StandardCharsets.UTF_8).replace("\\-", "-"))
          .contains(flags)
          .contains(".SH EXAMPLES", ".B Limits", "-c, --config", "It takes the options of serve");
    }
  }

  @Test
  void theHelpListsEveryCommandAndEverySetting() {
    assertThat(run("--help").out()).contains(Main.commandNames());
    assertThat(run("check", "--help").out())
        .contains(Options.all().stream().map(option -> "--" + option.name() + "=").toList());
    assertThat(run("--version"))
        .isEqualTo(new Outcome(0, "llq-gateway " + Version.TEXT + "\n", ""));
    assertThat(run().status()).isEqualTo(2);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
      chekc                       | unknown command 'chekc'; did you mean check?
      help chekc                  | unknown command 'chekc'; did you mean check?
      -c g.yaml check             | the command comes first, as in 'llq-gateway serve -c ...'
      check --upstraem=llq://a    | unknown option '--upstraem'; did you mean --upstream?
      check --zzz                 | unknown option '--zzz'; see 'llq-gateway check --help'
      check file.yaml             | unexpected argument 'file.yaml'; see 'llq-gateway check --help'
      check --upstream a.test     | --upstream: 'a.test' does not start with llq://, push://, dns:// or mdns://
      status --url ftp://a        | --url: 'ftp://a' is not a URL such as http://127.0.0.1:9352
      """)
  void badUsageIsOneLineAndStatusTwo(String line, String message) {
    assertThat(run(line.split(" ")))
        .isEqualTo(new Outcome(2, "", "llq-gateway: " + message + "\n"));
  }

  @Test
  void whatCheckPrintsIsASettingsFileWithTheSameMeaning(@TempDir Path folder) throws IOException {
    Outcome first =
        run(
            "check",
            "--upstream",
            "büro.test=llq://[::1]:53",
            "--upstream",
            "dns://192.0.2.1",
            "--tls-listen",
            "off");
    assertThat(first.out())
        .contains("upstream: ['büro.test=llq://[::1]:53', dns://192.0.2.1]\n", "linger: 30s\n");
    Path file = Files.writeString(folder.resolve("g.yaml"), first.out());
    assertThat(run("check", "--config", file.toString()))
        .isEqualTo(
            new Outcome(0, first.out(), first.err().replace("--upstream", file + ":2: upstream")));
  }

  @Test
  void checkReadsTheKeysAndCertificates(@TempDir Path folder) throws IOException {
    Path junk = Files.writeString(folder.resolve("junk"), "junk");
    Outcome outcome =
        run(
            "check",
            "--upstream=dns://192.0.2.1?key=" + junk,
            "--upstream=push://192.0.2.1?ca=" + junk,
            "--tls-cert=" + junk,
            "--tls-key=" + junk);
    assertThat(outcome.status()).isEqualTo(2);
    assertThat(outcome.err().lines()).hasSize(3).allMatch(line -> line.contains(junk.toString()));
  }

  @Test
  void garbledArgumentsAreTakenFromTheProcessesCommandLine() {
    byte[] commandLine = "java\0-jar\0g.jar\0watch\0Büro\0\0".getBytes(StandardCharsets.UTF_8);
    assertThat(Utf8Arguments.recover(new String[] {"watch", "B\ufffd\ufffdro", ""}, commandLine))
        .containsExactly("watch", "Büro", "");
  }

  @Test
  void anAbsentInterfaceFailsACheckButNotTheCheckOfAReload() {
    String upstream = "--upstream=office.example=mdns://absent0";
    Outcome strict = run("check", upstream);
    Outcome lenient = run("check", "--allow-absent-interfaces", upstream);

    assertThat(strict.status()).isEqualTo(2);
    assertThat(lenient.status()).isZero();
    assertThat(List.of(strict.err(), lenient.err()))
        .allSatisfy(err -> assertThat(err).contains("absent0", "multicast"));
  }
}

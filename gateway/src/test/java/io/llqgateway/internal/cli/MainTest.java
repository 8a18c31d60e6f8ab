package io.llqgateway.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Version;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MainTest {
  private record Outcome(int status, String out, String err) {}

  private static Outcome run(String... args) {
    StringWriter out = new StringWriter();
    StringWriter err = new StringWriter();
    int status = Main.run(new PrintWriter(out), new PrintWriter(err), args);
    return new Outcome(status, out.toString(), err.toString());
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
      check --upstraem=llq://a    | unknown option '--upstraem'; did you mean --upstream?
      check --zzz                 | unknown option '--zzz'; see 'llq-gateway check --help'
      check file.yaml             | unexpected argument 'file.yaml'; see 'llq-gateway check --help'
      check --upstream a.test     | --upstream: 'a.test' does not start with llq://, push:// or dns://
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
        .isEqualTo(new Outcome(0, first.out(), ""));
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
}

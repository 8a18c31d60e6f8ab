package io.llqgateway.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.PrintWriter;
import java.io.StringWriter;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BenchCommandTest {
  @ParameterizedTest
  @CsvSource({
    "--clients 0, --clients must be from 1 to",
    "--clients 5 --questions 6, --questions must be from 1 to 5",
    "--changes 0, --changes must be from 1 to",
    "--server dns://127.0.0.1, must start with llq:// or push://",
    "--origin 127.0.0.1:1 --update 127.0.0.1:2, not both",
    "--update 127.0.0.1:99999, has a bad port"
  })
  void badUsageIsNamedBeforeAnythingIsSent(String options, String message) {
    StringWriter err = new StringWriter();

    int status =
        Main.run(
            new PrintWriter(new StringWriter()),
            new PrintWriter(err),
            ("bench " + options).split(" "));

    assertThat(status).isEqualTo(2);
    assertThat(err.toString()).contains(message);
  }
}

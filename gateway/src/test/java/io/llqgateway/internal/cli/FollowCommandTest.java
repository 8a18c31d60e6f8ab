package io.llqgateway.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.llqgateway.internal.dns.Presentation;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FollowCommandTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
      watch a.test --server tls://127.0.0.1                  | 'tls://127.0.0.1' does not start with llq:// or push://
      watch a.test --server 127.0.0.1 --resolver 127.0.0.1   | --resolver is for discovery; give either it or --server
      watch a.test --server 127.0.0.1 --ca a.pem             | --ca is for discovery; in its place write --server 'push://HOST:PORT?ca=FILE'
      watch a.test --server 127.0.0.1 --exec=                | --exec needs a command, such as 'cat > current.json'
      """)
  void badUsageSaysWhatToWrite(String line, String message) {
    StringWriter text = new StringWriter();
    PrintWriter writer = new PrintWriter(text);
    assertThat(Main.run(writer, writer, line.split(" "))).isEqualTo(2);
    assertThat(text).hasToString("llq-gateway: " + message + "\n");
  }

  @Test
  void jsonKeepsEveryCharacterAndShowsNoControl() throws IOException {
    String name = "é\"\\\n" + new String(new int[] {0x1b, 0x7f, 0x9b, 0x202e, 0xe0001}, 0, 5);
    String line = JsonLine.of(Map.of(name, List.of(name, 1, true)));
    assertThat(line).isEqualTo(Presentation.safe(line)).contains("é");
    assertThat(new ObjectMapper().readValue(line, Object.class))
        .isEqualTo(Map.of(name, List.of(name, 1, true)));
  }
}

package io.llqgateway.internal.settings;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Keeps the reference of docs/settings.md in step with {@link Options}. */
class SettingsPageTest {
  private static final Path PAGE = Path.of("../docs/settings.md");
  private static final String HEADER =
      "| Setting | Value | Default | Reloads | Meaning |\n|---|---|---|---|---|\n";

  @Test
  void theReferenceListsEveryOptionAsItIsDefined() throws IOException {
    String page = Files.readString(PAGE);
    String expected =
        page.substring(0, page.indexOf(HEADER))
            + HEADER
            + Options.all().stream().map(SettingsPageTest::row).collect(Collectors.joining());
    if (Boolean.getBoolean("regenerate")) {
      Files.writeString(PAGE, expected);
    }
    assertThat(Files.readString(PAGE))
        .as(
            "regenerate with: mvn -Dquick -pl gateway -am test -Dtest=SettingsPageTest -Dregenerate")
        .isEqualTo(expected);
  }

  private static String row(Option<?> option) {
    return Stream.of(
            "`" + option.name() + "`",
            (option.isRepeatable() ? "list of `" : "`") + option.placeholder() + "`",
            option.defaultTexts().isEmpty()
                ? "none"
                : "`" + String.join("`, `", option.defaultTexts()) + "`",
            option.isReloadable() ? "yes" : "no",
            option.help())
        .map(cell -> cell.replace("|", "\\|"))
        .collect(Collectors.joining(" | ", "| ", " |\n"));
  }
}

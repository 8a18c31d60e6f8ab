package io.llqgateway.it.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The links between the Markdown files, and the pages that other files name. */
class LinksIT {
  @Test
  void everyRelativeLinkLeadsToAFileAndItsHeading() {
    assertThat(Project.find("", ".*\\.md"))
        .isNotEmpty()
        .allSatisfy(page -> assertThat(brokenLinks(page)).as("%s", page).isEmpty());
  }

  @Test
  void theReadmeLinksEveryPage() {
    assertThat(links(Project.ROOT.resolve("README.md")))
        .map(Project.ROOT::resolve)
        .containsAll(Project.find("docs", ".*\\.md"));
  }

  @Test
  void everyPageThatTheCodeNamesExists() {
    assertThat(Project.find("", ".*\\.(java|ya?ml|xml|sh)|stress|benchmark"))
        .filteredOn(Files::isRegularFile)
        .flatMap(file -> Project.matches("\\b(docs/[\\w/-]+\\.md)", Project.read(file)))
        .isNotEmpty()
        .allSatisfy(page -> assertThat(Project.ROOT.resolve(page)).exists());
  }

  @Test
  void brokenLinksAreNoticed(@TempDir Path directory) throws IOException {
    String text = "# A title\n[a](#a-title) [b](page.md#a-title) [c](#gone) [d](gone.md)\n";
    assertThat(brokenLinks(Files.writeString(directory.resolve("page.md"), text)))
        .containsExactly("#gone", "gone.md");
  }

  private static List<String> brokenLinks(Path page) {
    return links(page).stream().filter(link -> !resolves(page, link)).toList();
  }

  private static List<String> links(Path page) {
    return Project.matches("\\]\\((?!\\w+:)([^)\\s]+)", prose(page));
  }

  private static boolean resolves(Path page, String link) {
    String[] parts = link.split("#", -1);
    Path target = parts[0].isEmpty() ? page : page.resolveSibling(parts[0]);
    return Files.exists(target) && (parts.length == 1 || anchors(target).contains(parts[1]));
  }

  private static String prose(Path page) {
    return Project.FENCE.matcher(Project.read(page)).replaceAll("");
  }

  private static List<String> anchors(Path page) {
    return Project.matches("(?m)^#+ (.*)", prose(page)).stream()
        .map(title -> title.toLowerCase(Locale.ROOT).replaceAll("[^\\w -]", "").replace(' ', '-'))
        .toList();
  }
}

package io.llqgateway.it.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.deploy.Project;
import java.util.List;

/** The code blocks of docs/clients.md, which the tests run. */
final class Manual {
  private Manual() {}

  /** The one block of the language that holds the text. */
  static String block(String language, String text) {
    List<String> found =
        Project.blocks(Project.read("docs/clients.md"), language).stream()
            .filter(block -> block.contains(text))
            .toList();
    assertThat(found).hasSize(1);
    return found.get(0);
  }
}

package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.Presentation;
import java.util.List;

/** Everything that is wrong with the settings, each as one line with its place and cause. */
public final class SettingsException extends Exception {
  private static final long serialVersionUID = 1;

  private final transient List<String> problems;

  public SettingsException(List<String> problems) {
    super(Presentation.safe(String.join("; ", problems)));
    this.problems = problems.stream().map(Presentation::safe).toList();
  }

  public List<String> problems() {
    return problems;
  }
}

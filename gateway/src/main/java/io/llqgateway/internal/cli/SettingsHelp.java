package io.llqgateway.internal.cli;

import io.llqgateway.internal.settings.Options;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** The examples and topics that arrange the settings in {@code --help} and in the man page. */
final class SettingsHelp {
  /** What the command does, and its arguments. */
  static final List<Map.Entry<String, String>> EXAMPLES =
      List.of(
          Map.entry(
              "Follow a zone at BIND or Knot, for clients on every interface:",
              "--upstream office.example=dns://192.0.2.1 --listen :5352"),
          Map.entry(
              "Fail over between two LLQ servers, and forward all other names:",
              "--upstream office.example=llq://192.0.2.1,llq://192.0.2.2 --resolver system"),
          Map.entry(
              "Serve DNS Push with your own certificate:",
              "--upstream 192.0.2.1 --tls-listen :853 --tls-cert cert.pem --tls-key key.pem"),
          Map.entry("Take the settings from a file:", "-c llq-gateway.yaml"));

  /** A topic runs from its first flag to that of the next, in the order of {@link Options}. */
  private static final Map<String, String> TOPICS =
      Map.of(
          "--config",
          "Settings file",
          flag(Options.UPSTREAM),
          "Upstreams and answers",
          flag(Options.LISTEN),
          "Listening and TLS",
          flag(Options.ALLOW),
          "Access",
          flag(Options.MIN_LEASE),
          "Subscriptions",
          flag(Options.MAX_SUBSCRIPTIONS),
          "Limits",
          flag(Options.HANDSHAKE_TIMEOUT),
          "Timeouts",
          flag(Options.THREADS),
          "Process and log",
          "--help",
          "Help");

  private SettingsHelp() {}

  static String flag(io.llqgateway.internal.settings.Option<?> option) {
    return "--" + option.name();
  }

  /** The topic that begins at this option of a command with the settings' flags. */
  static Optional<String> topicAt(OptionSpec option) {
    return option.command().findOption(flag(Options.MAX_SUBSCRIPTIONS)) == null
        ? Optional.empty()
        : Optional.ofNullable(TOPICS.get(option.longestName()));
  }

  static void arrange(CommandSpec command) {
    command
        .usageMessage()
        .sectionMap()
        .put(CommandLine.Model.UsageMessageSpec.SECTION_KEY_OPTION_LIST, SettingsHelp::render);
  }

  private static String render(CommandLine.Help help) {
    StringBuilder text = new StringBuilder("\nExamples:\n");
    for (Map.Entry<String, String> example : EXAMPLES) {
      text.append(
          "  # "
              + example.getKey()
              + "\n  "
              + help.commandSpec().qualifiedName()
              + " "
              + example.getValue()
              + "\n");
    }
    Map<String, List<OptionSpec>> topics = new LinkedHashMap<>();
    String topic = "Options";
    for (OptionSpec option : help.commandSpec().options()) {
      topic = topicAt(option).orElse(topic);
      topics.computeIfAbsent(topic, name -> new ArrayList<>()).add(option);
    }
    topics.forEach(
        (name, options) ->
            text.append("\n" + name + ":\n" + help.optionListExcludingGroups(options)));
    return text
        + "\nD is a duration such as 500ms or 1h30m, and SIZE a size such as 64k or 1.5g.\n";
  }
}

package io.llqgateway.internal.cli;

import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.SettingsLoader;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Spec;

/** A {@code @Mixin} that gives a command {@code --config} and a flag for every setting. */
@Command
final class SettingsFlags {
  private final Map<Option<?>, OptionSpec> flags = new LinkedHashMap<>();
  private final OptionSpec config =
      OptionSpec.builder("-c", "--config")
          .paramLabel("FILE")
          .type(Path.class)
          .description(
              "A YAML file with these names as keys. Flags beat LLQ_GATEWAY_* variables, which beat the file.")
          .build();

  @Spec(Spec.Target.MIXEE)
  void addTo(CommandSpec command) {
    SettingsHelp.arrange(command);
    command.addOption(config);
    for (Option<?> option : Options.all()) {
      // Every flag collects texts, so that the loader can report all faults at once.
      OptionSpec flag =
          OptionSpec.builder(SettingsHelp.flag(option))
              .paramLabel(option.placeholder())
              .type(
                  option.placeholder().matches("FILE|DIR") ? java.io.File[].class : String[].class)
              .completionCandidates(
                  option.placeholder().matches("[a-z|]+")
                      ? List.of(option.placeholder().split("\\|"))
                      : null)
              .arity("1")
              .description(describe(option))
              .build();
      flags.put(option, flag);
      command.addOption(flag);
    }
  }

  private static String describe(Option<?> option) {
    String defaults = String.join(", ", option.defaultTexts());
    return option.help().replace("%", "%%")
        + (option.isRepeatable() ? " Repeatable." : "")
        + (defaults.isEmpty() ? "" : " Default: " + defaults);
  }

  /**
   * Loads from the parsed flags, this process's variables and the file, as often as it is asked.
   */
  SettingsLoader loader() {
    Map<Option<?>, List<String>> given = new LinkedHashMap<>();
    flags.forEach(
        (option, flag) -> {
          if (!flag.originalStringValues().isEmpty()) {
            given.put(option, flag.originalStringValues());
          }
        });
    return new SettingsLoader(given, System.getenv(), config.getValue());
  }
}

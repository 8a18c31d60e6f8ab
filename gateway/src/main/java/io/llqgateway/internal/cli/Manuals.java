package io.llqgateway.internal.cli;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Writes the Debian package's man page and bash completion from the model of the commands. */
public final class Manuals {
  private static final String CLOSING =
      """
      .SH ENVIRONMENT
      .TP
      .B LLQ_GATEWAY_*
      An option of serve in capitals, as in LLQ_GATEWAY_MAX_LEASE=5m. Commas separate a list.
      .TP
      .B JAVA_OPTS
      Options for the JVM, such as \\-Xmx2g.
      .TP
      .B TMPDIR
      Where native libraries are unpacked. It must not be mounted noexec.
      .SH FILES
      .TP
      .I /etc/llq\\-gateway/llq\\-gateway.yaml
      The settings of the service. The keys are the options of serve, without the leading dashes.
      Given no file and no server, check reads this one.
      .TP
      .I /etc/default/llq\\-gateway
      The variables of the service.
      .TP
      .I /usr/share/llq\\-gateway/
      Settings for Prometheus and sysctl, alert rules, and a Grafana dashboard.
      .SH SIGNALS
      SIGHUP makes serve read its settings again. SIGTERM stops it.
      .SH EXIT STATUS
      0 when done, 1 on failure, and 2 for bad usage or settings.
      """;

  private Manuals() {}

  /** Takes the directory to write to, and the version. */
  public static void main(String[] args) throws IOException {
    Path directory = Files.createDirectories(Path.of(args[0]));
    CommandLine commands = Main.commandLine();
    Files.writeString(
        directory.resolve(Main.NAME + ".bash"), AutoComplete.bash(Main.NAME, commands));
    try (OutputStream out =
        new GZIPOutputStream(Files.newOutputStream(directory.resolve(Main.NAME + ".1.gz")))) {
      out.write(manPage(commands.getCommandSpec(), args[1]).getBytes(StandardCharsets.UTF_8));
    }
  }

  private static String manPage(CommandSpec root, String version) {
    StringBuilder page = new StringBuilder();
    page.append(".TH LLQ-GATEWAY 1 \"\" \"" + Main.NAME + " " + version + "\"\n.nh\n.ad l\n")
        .append(".SH NAME\n" + Main.NAME + " \\- " + text(root.usageMessage().description()))
        .append(".SH SYNOPSIS\n.B " + Main.NAME + "\n.I COMMAND\n[OPTIONS]\n.PP\n")
        .append(
            text(
                "Every command takes --help and --version. 'help COMMAND' and 'version' do the same."))
        .append(".SH EXAMPLES\n");
    for (Map.Entry<String, String> example : SettingsHelp.EXAMPLES) {
      page.append(
          ".TP\n" + text(example.getKey()) + text(Main.NAME + " serve " + example.getValue()));
    }
    page.append(".SH COMMANDS\n");
    Map<List<String>, String> described = new LinkedHashMap<>();
    for (CommandLine each : root.subcommands().values()) {
      CommandSpec command = each.getCommandSpec();
      page.append(".SS " + command.name() + "\n" + text(command.usageMessage().description()));
      List<String> entries =
          Stream.<ArgSpec>concat(
                  command.positionalParameters().stream(),
                  command.options().stream().filter(o -> !o.usageHelp() && !o.versionHelp()))
              .filter(argument -> !argument.hidden())
              .map(Manuals::entry)
              .toList();
      List<String> own = new ArrayList<>(entries);
      described.entrySet().stream()
          .filter(earlier -> entries.containsAll(earlier.getKey()))
          .findFirst()
          .ifPresent(
              earlier -> {
                own.removeAll(earlier.getKey());
                page.append("It takes the options of " + earlier.getValue() + ".\n");
              });
      own.forEach(page::append);
      if (!entries.isEmpty()) {
        described.putIfAbsent(entries, command.name());
      }
    }
    return page + CLOSING;
  }

  private static String entry(ArgSpec argument) {
    String label =
        argument.arity().max() == 0 ? "" : "\\fI" + escape(argument.paramLabel()) + "\\fR";
    String heading = "";
    if (argument instanceof OptionSpec option) {
      heading = SettingsHelp.topicAt(option).map(topic -> ".PP\n.B " + topic + "\n").orElse("");
      label = "\\fB" + escape(String.join(", ", option.names())) + "\\fR " + label;
    }
    return heading + ".TP\n" + label.strip() + "\n" + text(argument.description());
  }

  private static String text(String... lines) {
    // The empty character keeps a leading dot or quote from being read as a request.
    return "\\&" + escape(String.join(" ", lines).replace('\n', ' ')) + "\n";
  }

  private static String escape(String text) {
    return text.replace("\\", "\\e").replace("-", "\\-");
  }
}

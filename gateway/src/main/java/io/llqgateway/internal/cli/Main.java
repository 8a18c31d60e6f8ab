package io.llqgateway.internal.cli;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.runtime.NativeLibraries;
import io.llqgateway.internal.settings.PathSpelling;
import io.llqgateway.internal.settings.ValueParsers;
import io.llqgateway.internal.settings.Version;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.PrintStream;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/**
 * The entry point. The exit status is 0 when done, 1 on failure, and 2 for bad usage or settings.
 */
public final class Main {
  static final String NAME = "llq-gateway";

  /** In the order of the help. Each is a {@code Callable<Integer>} or a {@code Runnable}. */
  private static final List<Class<?>> COMMANDS =
      List.of(
          ServeCommand.class,
          DemoCommand.class,
          BrowseCommand.class,
          WatchCommand.class,
          CheckCommand.class,
          StatusCommand.class,
          DoctorCommand.class,
          BenchCommand.class);

  private Main() {}

  public static void main(String[] args) {
    prepareProcess();
    System.exit(run(writer(System.out), writer(System.err), Utf8Arguments.asTyped(args)));
  }

  static void prepareProcess() {
    System.setOut(utf8(FileDescriptor.out));
    System.setErr(utf8(FileDescriptor.err));
    // Netty's sampling for leaks and its flight-recorder events cost time; -D turns them on again.
    System.getProperties().putIfAbsent("io.netty.leakDetection.level", "disabled");
    System.getProperties().putIfAbsent("io.netty.jfr.enabled", "false");
  }

  /** Runs a command line, and returns its exit status. */
  public static int run(PrintWriter out, PrintWriter err, String... typed) {
    String[] args = ArgumentSpelling.ofCommands(typed);
    // Picocli reads a command by reflection, which is slow, so only the chosen one is built.
    List<Class<?>> chosen =
        COMMANDS.stream().filter(type -> args.length > 0 && nameOf(type).equals(args[0])).toList();
    CommandLine line = commandLine(chosen.isEmpty() ? COMMANDS : chosen).setOut(out).setErr(err);
    int status = CommandLine.ExitCode.USAGE;
    if (args.length == 0) {
      line.usage(err);
    } else {
      CommandLine command = line.getSubcommands().get(args[0]);
      if (command == null
          && args.length > 1
          && args[1].equals("--help")
          && !args[0].startsWith("-")) {
        // With --help, picocli would pass over the unknown command.
        status = line.execute(args[0]);
      } else {
        status =
            line.execute(
                command == null ? args : ArgumentSpelling.ofFlags(args, command.getCommandSpec()));
      }
    }
    out.flush();
    err.flush();
    return status;
  }

  /** The model of every command, from which a man page or a completion script can be made. */
  public static CommandLine commandLine() {
    return commandLine(COMMANDS);
  }

  /** Each command is a class or an instance. */
  static CommandLine commandLine(List<?> commands) {
    CommandLine line = new CommandLine(CommandSpec.create().name(NAME));
    line.getCommandSpec()
        .usageMessage()
        .description(
            "A fan-out gateway for DNS Long-Lived Queries (RFC 8764) and DNS Push (RFC 8765).")
        .synopsisSubcommandLabel("COMMAND")
        .footer("%nRun '" + NAME + " help COMMAND' for a command's options.");
    commands.forEach(line::addSubcommand);
    addStandardOptions(line);
    line.getSubcommands().values().forEach(Main::addStandardOptions);
    return line.setExpandAtFiles(false)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .registerConverter(Duration.class, ValueParsers::duration)
        .registerConverter(Path.class, PathSpelling.of(System.getenv())::toPath)
        .registerConverter(boolean.class, ValueParsers::yesOrNo)
        .registerConverter(DnsName.class, DnsName::parse)
        .registerConverter(ServerUrl.class, SourceKinds::parseUrl)
        .setExecutionStrategy(Main::execute)
        .setParameterExceptionHandler(ExitCodes::badUsage)
        .setExecutionExceptionHandler(ExitCodes::failed);
  }

  private static int execute(CommandLine.ParseResult parsed) {
    CommandLine.ParseResult chosen = parsed.subcommand();
    if (chosen != null && !chosen.isUsageHelpRequested() && !chosen.isVersionHelpRequested()) {
      try {
        NativeLibraries.prepare(nativesOf(chosen.commandSpec().userObject()), Optional.empty());
      } catch (NativeLibraries.NoDirectoryException e) {
        parsed
            .commandSpec()
            .commandLine()
            .getErr()
            .println(NAME + ": running without epoll and BoringSSL: " + e.getMessage());
      }
    }
    return new CommandLine.RunLast().execute(parsed);
  }

  /** {@code serve} prepares its own, because they depend on its settings. */
  private static Set<NativeLibraries.Library> nativesOf(Object command) {
    if (command instanceof ServeCommand
        || command instanceof CheckCommand
        || command instanceof StatusCommand) {
      return Set.of();
    }
    return command instanceof BenchCommand
        ? Set.of(NativeLibraries.Library.NETTY, NativeLibraries.Library.JNA)
        : Set.of(NativeLibraries.Library.NETTY);
  }

  private static void addStandardOptions(CommandLine command) {
    CommandSpec spec = command.getCommandSpec();
    spec.version(NAME + " " + Version.TEXT);
    spec.usageMessage()
        .abbreviateSynopsis(true)
        .sortOptions(false)
        .width(100)
        .longOptionsMaxWidth(36);
    if (spec.findOption("--help") == null) {
      spec.addOption(
          OptionSpec.builder("-h", "--help")
              .usageHelp(true)
              .description("Show this help.")
              .build());
      spec.addOption(
          OptionSpec.builder("-V", "--version")
              .versionHelp(true)
              .description("Show the version.")
              .build());
    }
  }

  static List<String> commandNames() {
    return COMMANDS.stream().map(Main::nameOf).toList();
  }

  private static String nameOf(Class<?> command) {
    return command.getAnnotation(Command.class).name();
  }

  private static PrintStream utf8(FileDescriptor descriptor) {
    return new PrintStream(new FileOutputStream(descriptor), true, StandardCharsets.UTF_8);
  }

  private static PrintWriter writer(PrintStream stream) {
    return new PrintWriter(stream, true, StandardCharsets.UTF_8);
  }
}

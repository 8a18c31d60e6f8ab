package io.llqgateway.internal.cli;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.SettingsException;
import io.llqgateway.internal.settings.SettingsLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;

/** Prints the effective settings as a settings file, or everything that is wrong with them. */
@Command(
    name = "check",
    description =
        "Validate what serve would run with, and print it. Binds nothing. Given no file and no server, it checks the package's file.")
final class CheckCommand extends Subcommand {
  private static final Path PACKAGE_FILE = Path.of("/etc/llq-gateway/llq-gateway.yaml");

  @Mixin private final SettingsFlags flags = new SettingsFlags();

  @picocli.CommandLine.Option(
      names = "--user",
      paramLabel = "NAME",
      description =
          "Fail if this user cannot read the files. For a file in /etc/llq-gateway, the default is llq-gateway.")
  private String user = "";

  @picocli.CommandLine.Option(
      names = "--allow-absent-interfaces",
      description =
          "Only warn of an mdns:// interface that cannot be used now, which serve waits for.")
  private boolean allowAbsentInterfaces;

  @Override
  public Integer call() throws SettingsException {
    SettingsLoader given = flags.loader();
    SettingsLoader loader = given.orFile(PACKAGE_FILE);
    if (!loader.file().equals(given.file())) {
      err().println(Main.NAME + ": checking " + PACKAGE_FILE);
    }
    Settings settings = loader.load();
    KeyFileCheck.check(settings);
    checkAccess(loader.file(), settings);
    KeyFileCheck.warnings(loader, settings)
        .forEach(warning -> err().println(Main.NAME + ": warning: " + warning));
    List<String> absent = InterfaceCheck.problems(settings);
    if (!absent.isEmpty() && !allowAbsentInterfaces) {
      throw new SettingsException(absent);
    }
    absent.forEach(warning -> err().println(Main.NAME + ": warning: " + warning));
    out().println("# The settings are valid.");
    for (String variable : loader.ignoredVariables()) {
      out().println("# " + Presentation.safe(variable) + " is no setting, and is ignored.");
    }
    Settings defaults = Settings.defaults();
    List<String> unchanged = new ArrayList<>();
    for (Option<?> option : Options.all()) {
      String line = option.name() + ": " + yaml(option, settings.texts(option));
      if (settings.get(option).equals(defaults.get(option))) {
        unchanged.add(line);
      } else {
        out().println(line);
      }
    }
    out().println();
    out().println("# At their defaults:");
    unchanged.forEach(out()::println);
    return ExitCode.OK;
  }

  /**
   * The package's user must be able to use the package's file. Another file may not be meant for
   * it.
   */
  private void checkAccess(Optional<Path> file, Settings settings) throws SettingsException {
    boolean packaged =
        file.filter(path -> path.toAbsolutePath().normalize().startsWith(PACKAGE_FILE.getParent()))
            .isPresent();
    if (user.isEmpty() && file.isEmpty()) {
      return;
    }
    Optional<ServiceUser> service =
        ServiceUser.named(user.isEmpty() ? ServiceUser.PACKAGE_NAME : user);
    if (service.isEmpty()) {
      if (!user.isEmpty()) {
        throw badUsage(
            "--user: cannot act as '" + user + "'; name a user that exists, and run as root");
      }
      return;
    }
    List<String> problems = service.get().problems(file, settings);
    if (!problems.isEmpty() && (packaged || !user.isEmpty())) {
      throw new SettingsException(problems);
    }
    (packaged ? ServiceUser.confined(file, settings) : problems)
        .forEach(warning -> err().println(Main.NAME + ": warning: " + Presentation.safe(warning)));
  }

  private static String yaml(Option<?> option, List<String> texts) {
    String values = texts.stream().map(CheckCommand::scalar).collect(Collectors.joining(", "));
    if (option.isRepeatable()) {
      return "[" + values + "]";
    }
    return texts.isEmpty() ? "none" : values;
  }

  private static String scalar(String text) {
    return text.matches("[\\w/][\\w./=:-]*(?<!:)")
        ? text
        : "'" + Presentation.safe(text).replace("'", "''") + "'";
  }
}

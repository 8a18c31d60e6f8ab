package io.llqgateway.internal.cli;

import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.UpstreamSpec;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The user that runs the service, who may be unable to use files that root's {@code check} can
 * read.
 */
final class ServiceUser {
  /** The package's user. */
  static final String PACKAGE_NAME = "llq-gateway";

  /** What {@code ProtectHome} and {@code PrivateTmp} hide from the package's unit. */
  private static final List<String> HIDDEN =
      List.of("/home", "/root", "/run/user", "/tmp", "/var/tmp");

  private static final Path PACKAGE_STATE = Path.of("/var/lib/llq-gateway");

  private final String name;

  /** The words that run a command as this user. */
  private final List<String> asUser;

  private ServiceUser(String name, List<String> asUser) {
    this.name = name;
    this.asUser = asUser;
  }

  /**
   * Empty if there is no such user, or if this process cannot act as it, which takes root and
   * {@code setpriv}.
   */
  static Optional<ServiceUser> named(String name) {
    if (name.equals(System.getProperty("user.name"))) {
      return Optional.of(new ServiceUser(name, List.of()));
    }
    return output(List.of("id", "-g", "--", name))
        .map(
            group ->
                new ServiceUser(
                    name,
                    List.of(
                        "setpriv", "--reuid=" + name, "--regid=" + group.strip(), "--init-groups")))
        .filter(user -> user.passes("-e", Path.of("/")));
  }

  /**
   * A line for each file that it cannot use. The kernel decides, so groups, ACLs and parent
   * directories count.
   */
  List<String> problems(Optional<Path> settingsFile, Settings settings) {
    List<String> problems = new ArrayList<>();
    for (Path file : files(settingsFile, settings)) {
      if (!passes("-r", file)) {
        problems.add(
            "the user "
                + name
                + " cannot read "
                + file
                + "; give its group access to the file (chgrp, chmod g+r) and to the directories above it");
      }
    }
    settings
        .get(Options.STATE_DIR)
        .filter(directory -> Files.exists(directory) && !passes("-w", directory))
        .ifPresent(
            directory ->
                problems.add("the user " + name + " cannot write to the state-dir " + directory));
    return problems;
  }

  /**
   * A line for each path that the package's unit shuts out. A drop-in may have let it in, so these
   * are warnings.
   */
  static List<String> confined(Optional<Path> settingsFile, Settings settings) {
    List<String> warnings = new ArrayList<>();
    for (Path file : files(settingsFile, settings)) {
      if (HIDDEN.stream().anyMatch(file::startsWith)) {
        warnings.add("the package's unit cannot see " + file + "; move it to /etc/llq-gateway/");
      }
    }
    settings
        .get(Options.STATE_DIR)
        .filter(directory -> !directory.startsWith(PACKAGE_STATE))
        .ifPresent(
            directory ->
                warnings.add(
                    "the package's unit can write to "
                        + directory
                        + " only if a drop-in names it in ReadWritePaths="));
    return warnings;
  }

  private static List<Path> files(Optional<Path> settingsFile, Settings settings) {
    List<Path> files = new ArrayList<>(settingsFile.stream().toList());
    for (Option<?> option : Options.all()) {
      if (option.placeholder().equals("FILE")
          && settings.get(option) instanceof Optional<?> value
          && value.orElse(null) instanceof Path file) {
        files.add(file);
      }
    }
    for (UpstreamSpec upstream : settings.get(Options.UPSTREAM)) {
      Stream.of(upstream.url().key(), upstream.url().ca())
          .filter(Objects::nonNull)
          .forEach(files::add);
    }
    return files.stream()
        .map(Path::toAbsolutePath)
        .filter(Files::isRegularFile)
        .distinct()
        .toList();
  }

  private boolean passes(String test, Path path) {
    return output(Stream.concat(asUser.stream(), Stream.of("test", test, path.toString())).toList())
        .isPresent();
  }

  /** Empty if the command fails or is missing. */
  private static Optional<String> output(List<String> command) {
    try {
      Process process =
          new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.DISCARD).start();
      String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
      return process.onExit().join().exitValue() == 0 ? Optional.of(output) : Optional.empty();
    } catch (IOException e) {
      return Optional.empty();
    }
  }
}

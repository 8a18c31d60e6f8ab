package io.llqgateway.it.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.Main;
import io.llqgateway.it.peers.Certificate;
import io.llqgateway.it.peers.Command;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Puts examples through the real command line, with stand-ins for the files that they name. */
final class Examples {
  private static final Pattern WORD =
      Pattern.compile("(?:'[^']*'|\"[^\"]*\"|[^\\s'\";|&<>])+|[;|&<>]");
  private static final Pattern PROGRAM = Pattern.compile("(.*/)?llq-gateway(\\.jar|:[\\w.]+)?");
  private static final Pattern LEAD_IN = Pattern.compile("\\$|sudo|env|exec|time|\\w+=.*");

  /** Expansions that give a number: {@code $!}, {@code $$}, or a command such as pidof. */
  private static final Pattern NUMBER =
      Pattern.compile("\\$[!$]|\\$\\((?:pidof|pgrep|nproc)\\b[^()]*\\)");

  private static final String PREFIX = "LLQ_GATEWAY_";

  private final Path directory;
  private final Map<String, Path> standIns;

  Examples(Path directory) throws IOException {
    this.directory = directory;
    Certificate certificate = Certificate.make(directory.resolve("any"));
    String key = Command.run("tsig-keygen").succeeded();
    standIns =
        Map.of(
            "(?:tls-cert|tls-client-ca|discovered-ca):?[ =]+|[?&]ca=", certificate.chain(),
            "tls-key:?[ =]+", certificate.key(),
            "[?&]key=", Files.writeString(directory.resolve("tsig.key"), key),
            "--config[ =]",
                Files.writeString(directory.resolve("any.yaml"), "upstream: llq://192.0.2.1"));
  }

  /** The arguments of each llq-gateway command in a script, with its variables as flags. */
  static List<List<String>> commandsIn(String script) {
    List<List<String>> commands = new ArrayList<>();
    String expanded = NUMBER.matcher(script).replaceAll("4242");
    for (String line :
        expanded.replace("\\\n", " ").replaceAll("(?m)(^|\\s)(#.*|2(?=>))", "").lines().toList()) {
      List<String> words = new ArrayList<>();
      for (String word : WORD.matcher(line + ";").results().map(match -> match.group()).toList()) {
        if (word.matches("[;|&<>]")) {
          argumentsOf(words).ifPresent(commands::add);
          words.clear();
        } else {
          words.add(word.replaceAll("['\"]", ""));
        }
      }
    }
    return commands;
  }

  private static Optional<List<String>> argumentsOf(List<String> words) {
    List<String> variables = new ArrayList<>();
    boolean launched = false;
    for (int i = 0; i < words.size(); i++) {
      String word = words.get(i);
      if (PROGRAM.matcher(word).matches() && !(launched && words.get(i - 1).matches("-v|--name"))) {
        List<String> arguments = new ArrayList<>(words.subList(i + 1, words.size()));
        arguments.addAll(variables);
        return Optional.of(arguments).filter(given -> !given.isEmpty());
      }
      if (word.startsWith(PREFIX)) {
        variables.add(flag(word));
      }
      launched |= word.equals("java") || String.join(" ", words).contains("docker run ");
      if (!launched && !LEAD_IN.matcher(word).matches()) {
        break;
      }
    }
    return Optional.empty();
  }

  /** Turns {@code LLQ_GATEWAY_MAX_LEASE=5m} into {@code --max-lease=5m}. */
  static String flag(String variable) {
    int equals = variable.indexOf('=');
    String name = variable.substring(PREFIX.length(), equals);
    return "--" + name.toLowerCase(Locale.ROOT).replace('_', '-') + variable.substring(equals);
  }

  /** Runs {@code check} for serve and check. Other commands are only parsed. */
  void loadCommand(List<String> arguments) {
    String line =
        withStandIns(
            String.join("\n", arguments)
                .replaceAll("(?m)^(--(tls-(cert|key|client-ca)|discovered-ca|config))\n", "$1="));
    String[] words = line.split("\n", -1);
    if (words[0].matches("serve|check")) {
      words[0] = "check";
      check(words);
    } else {
      Main.commandLine().parseArgs(words);
    }
  }

  /** Settings that name no server are a part of a file, and get one. */
  void loadSettings(String yaml, String... flags) throws IOException {
    Path file = Files.writeString(directory.resolve("example.yaml"), withStandIns(yaml));
    List<String> words = new ArrayList<>(List.of("check", "--config", file.toString()));
    words.addAll(List.of(flags));
    if (flags.length == 0 && Project.matches("(?m)^(upstream|resolver):", yaml).isEmpty()) {
      words.add("--upstream=llq://192.0.2.1");
    }
    check(words.toArray(String[]::new));
  }

  private String withStandIns(String text) {
    String result = text;
    for (Map.Entry<String, Path> standIn : standIns.entrySet()) {
      String path = Matcher.quoteReplacement(standIn.getValue().toString());
      result = result.replaceAll("(" + standIn.getKey() + ")[^\\s&'\",\\]]+", "$1" + path);
    }
    return result;
  }

  private static void check(String... words) {
    StringWriter faults = new StringWriter();
    int status = Main.run(new PrintWriter(new StringWriter()), new PrintWriter(faults), words);
    // Interfaces are checked last, and an example's interface is one of the reader's machine.
    boolean onlyLacksInterface =
        faults.toString().matches("([^\n]*: the interface \\S+ [^\n]* multicast[^\n]*\n)+");
    assertThat(status == 0 || onlyLacksInterface).as("%s", faults).isTrue();
  }
}

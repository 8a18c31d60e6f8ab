package io.llqgateway.internal.settings;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Builds settings from flags, variables and the file, in that order of precedence. */
public final class SettingsLoader {
  private static final String PREFIX = "LLQ_GATEWAY_";
  private static final String CONFIG = "config";

  /** What Kubernetes sets for each Service whose name starts with llq-gateway. */
  private static final Pattern SERVICE_LINK =
      Pattern.compile(".*_(SERVICE_HOST|SERVICE_PORT(_.*)?|PORT(_[0-9]+_.*)?)");

  private final Map<Option<?>, List<String>> flags;
  private final Map<String, String> environment;
  private final @Nullable Path file;

  /** Without a file, the one in {@code LLQ_GATEWAY_CONFIG} is read, if any. */
  public SettingsLoader(
      Map<Option<?>, List<String>> flags, Map<String, String> environment, @Nullable Path file) {
    this.flags = new LinkedHashMap<>(flags);
    this.environment = new TreeMap<>(environment);
    String named = environment.getOrDefault(variable(CONFIG), "");
    this.file = file != null || named.isBlank() ? file : Path.of(named);
  }

  static String variable(String name) {
    return PREFIX + name.toUpperCase(Locale.ROOT).replace('-', '_');
  }

  /** Reads the file anew and checks everything. It blocks, so call it on no event loop. */
  public Settings load() throws SettingsException {
    List<String> problems = new ArrayList<>();
    List<Assignment> assignments = new ArrayList<>();
    boolean complete = true;
    if (file != null) {
      SettingsFile read = new SettingsFile(file, problems);
      assignments.addAll(read.assignments());
      complete = read.isParsed();
    }
    readVariables(assignments, problems);
    flags.forEach(
        (option, texts) -> assignments.add(assignment(option, "--" + option.name(), texts)));
    boolean allKeysKnown = problems.isEmpty();

    Settings settings = Settings.defaults();
    Map<Option<?>, Assignment> effective = new HashMap<>();
    Set<Option<?>> faulty = new HashSet<>();
    for (Assignment assignment : assignments) {
      int before = problems.size();
      Assignment valid = validPart(assignment, problems);
      if (problems.size() > before) {
        faulty.add(assignment.option());
      }
      if (valid.option().isRepeatable() || valid.values().size() == 1) {
        settings =
            settings.with(
                valid.option(), valid.values().stream().map(Assignment.Value::text).toList());
        effective.put(valid.option(), valid);
      }
    }
    if (complete) {
      new ConsistencyChecks(settings, effective, faulty, problems).run(allKeysKnown);
    }
    if (!problems.isEmpty()) {
      throw new SettingsException(problems);
    }
    return settings;
  }

  /** The variables with our prefix that are no setting, and have no effect. */
  public List<String> ignoredVariables() {
    List<String> known = knownNames().stream().map(SettingsLoader::variable).toList();
    return environment.keySet().stream()
        .filter(
            name ->
                name.startsWith(PREFIX)
                    && !known.contains(name)
                    && !SERVICE_LINK.matcher(name).matches())
        .toList();
  }

  private static List<String> knownNames() {
    return Stream.concat(Stream.of(CONFIG), Options.all().stream().map(Option::name)).toList();
  }

  private void readVariables(List<Assignment> assignments, List<String> problems) {
    for (Option<?> option : Options.all()) {
      String name = variable(option.name());
      String text = environment.getOrDefault(name, "");
      if (!text.isBlank()) {
        assignments.add(assignment(option, name, List.of(text)));
      }
    }
    for (String name : ignoredVariables()) {
      SpellingSuggestion.nearest(name.substring(PREFIX.length()), knownNames())
          .ifPresent(
              meant ->
                  problems.add(name + ": unknown variable; did you mean " + variable(meant) + "?"));
    }
  }

  private static Assignment assignment(Option<?> option, String place, List<String> texts) {
    return new Assignment(
        option,
        place,
        texts.stream().flatMap(text -> Assignment.split(option, text, place).stream()).toList());
  }

  private static Assignment validPart(Assignment assignment, List<String> problems) {
    Option<?> option = assignment.option();
    int count = assignment.values().size();
    if (!option.isRepeatable() && count != 1) {
      problems.add(assignment.place() + ": takes one value, but has " + count);
    }
    List<Assignment.Value> valid = new ArrayList<>();
    for (Assignment.Value value : assignment.values()) {
      if (value.text().isEmpty()) {
        problems.add(value.place() + ": is empty; expected " + option.placeholder());
      } else if (option.isRepeatable() && count > 1 && Options.isOff(value.text())) {
        problems.add(value.place() + ": '" + value.text() + "' cannot stand beside other values");
      } else {
        try {
          option.parse(List.of(value.text()));
          valid.add(value);
        } catch (IllegalArgumentException e) {
          problems.add(value.place() + ": " + e.getMessage());
        }
      }
    }
    return new Assignment(option, assignment.place(), valid);
  }
}

package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.Presentation;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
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
  private List<String> warnings = List.of();

  /** Without a file, the one in {@code LLQ_GATEWAY_CONFIG} is read, if any. */
  public SettingsLoader(
      Map<Option<?>, List<String>> flags, Map<String, String> environment, @Nullable Path file) {
    this.flags = new LinkedHashMap<>(flags);
    this.environment = new TreeMap<>(environment);
    String named = environment.getOrDefault(variable(CONFIG), "");
    this.file = file != null || named.isBlank() ? file : Path.of(named);
  }

  /**
   * A loader that reads the fallback, if it exists and neither a file nor a server is named
   * otherwise.
   */
  public SettingsLoader orFile(Path fallback) {
    boolean namesServer =
        Stream.of(Options.UPSTREAM, Options.RESOLVER)
            .anyMatch(
                option ->
                    flags.containsKey(option)
                        || !environment.getOrDefault(variable(option.name()), "").isBlank());
    return file != null || namesServer || Files.notExists(fallback)
        ? this
        : new SettingsLoader(flags, environment, fallback);
  }

  public Optional<Path> file() {
    return Optional.ofNullable(file);
  }

  /**
   * What the last successful {@link #load} found legal but probably wrong, each as one line with
   * its place.
   */
  public List<String> warnings() {
    return warnings;
  }

  static String variable(String name) {
    return PREFIX + name.toUpperCase(Locale.ROOT).replace('-', '_');
  }

  /** Reads the file anew and checks everything. It blocks, so call it on no event loop. */
  public Settings load() throws SettingsException {
    List<String> problems = new ArrayList<>();
    List<Assignment> assignments = new ArrayList<>();
    Map<Option<?>, Set<String>> spellingWarnings = new LinkedHashMap<>();
    List<String> found = new ArrayList<>();
    boolean complete = true;
    PathSpelling paths = PathSpelling.of(environment);
    PathSpelling filePaths = paths;
    if (file != null) {
      Path expanded;
      try {
        expanded = paths.toPath(file.toString());
      } catch (IllegalArgumentException e) {
        throw new SettingsException(List.of(file + ": " + e.getMessage()));
      }
      filePaths = paths.beside(expanded);
      SettingsFile read = new SettingsFile(expanded, problems, found);
      assignments.addAll(read.assignments());
      complete = read.isParsed();
    }
    readVariables(assignments, problems);
    flags.forEach(
        (option, texts) ->
            assignments.add(
                assignment(option, "--" + option.name(), Assignment.Origin.FLAG, texts)));
    boolean allKeysKnown = problems.isEmpty();

    Settings settings = Settings.defaults();
    Map<Option<?>, Assignment> effective = new HashMap<>();
    Set<Option<?>> faulty = new HashSet<>();
    for (Assignment assignment : assignments) {
      int before = problems.size();
      // Only the assignment that takes effect is warned of.
      Set<String> own = new LinkedHashSet<>();
      spellingWarnings.put(assignment.option(), own);
      Assignment valid =
          new AssignmentReader(
                  assignment,
                  assignment.origin() == Assignment.Origin.FILE ? filePaths : paths,
                  problems,
                  own)
              .validPart();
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
      throw new SettingsException(problems.stream().distinct().toList());
    }
    spellingWarnings.values().forEach(found::addAll);
    new PlausibilityChecks(settings, effective, Runtime.getRuntime().maxMemory(), found).run();
    warnings = found.stream().map(Presentation::safe).toList();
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
        assignments.add(assignment(option, name, Assignment.Origin.VARIABLE, List.of(text)));
      }
    }
    for (String name : ignoredVariables()) {
      SpellingSuggestion.nearest(name.substring(PREFIX.length()), knownNames())
          .ifPresent(
              meant ->
                  problems.add(name + ": unknown variable; did you mean " + variable(meant) + "?"));
    }
  }

  private static Assignment assignment(
      Option<?> option, String place, Assignment.Origin origin, List<String> texts) {
    return new Assignment(
        option,
        place,
        origin,
        texts.stream().map(text -> new Assignment.Value(text, place)).toList());
  }
}

package io.llqgateway.internal.settings;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.snakeyaml.engine.v2.api.LoadSettings;
import org.snakeyaml.engine.v2.api.lowlevel.Compose;
import org.snakeyaml.engine.v2.exceptions.Mark;
import org.snakeyaml.engine.v2.exceptions.MarkedYamlEngineException;
import org.snakeyaml.engine.v2.exceptions.YamlEngineException;
import org.snakeyaml.engine.v2.nodes.MappingNode;
import org.snakeyaml.engine.v2.nodes.Node;
import org.snakeyaml.engine.v2.nodes.NodeTuple;
import org.snakeyaml.engine.v2.nodes.ScalarNode;
import org.snakeyaml.engine.v2.nodes.SequenceNode;

/** Reads the YAML file into assignments, each with its line. */
final class SettingsFile {
  private static final Pattern BRACKETED_IPV6 =
      Pattern.compile("\\[([0-9a-fA-F.]*:[0-9a-fA-F:.]*:[0-9a-fA-F.]*)\\]");
  private static final Pattern FILE_PARAMETER = Pattern.compile("(?<=[?&](?:ca|key)=)(?=[^/&])");

  // YAML takes the brackets and colons of an unquoted IPv6 literal for syntax. Private-use
  // characters stand in for them while it is parsed.
  private static final String OPEN = "\ue000";
  private static final String CLOSE = "\ue001";
  private static final String COLONS = "\ue002";

  private final Path file;
  private final List<String> problems;
  private final Map<String, Integer> keyLines = new HashMap<>();
  private final List<Assignment> assignments = new ArrayList<>();
  private boolean parsed;

  /** Reads the file, and adds what is wrong with it to the problems. */
  SettingsFile(Path file, List<String> problems) {
    this.file = file;
    this.problems = problems;
    try {
      String text = mask(TextFile.read(file));
      for (Node document : new Compose(LoadSettings.builder().build()).composeAllFromString(text)) {
        readDocument(document);
      }
      parsed = true;
    } catch (MarkedYamlEngineException e) {
      String context =
          e.getContextMark()
              .map(mark -> " (" + e.getContext() + " from line " + (mark.getLine() + 1) + ")")
              .orElse("");
      problems.add(
          place(e.getProblemMark()) + ": not valid YAML: " + unmask(e.getProblem()) + context);
    } catch (YamlEngineException e) {
      problems.add(file + ": not valid YAML: " + e.getMessage());
    } catch (IOException e) {
      problems.add(file + ": " + e.getMessage());
    }
  }

  List<Assignment> assignments() {
    return assignments;
  }

  /** Whether the file was read to its end. */
  boolean isParsed() {
    return parsed;
  }

  private static String mask(String text) {
    String spaced = text.replace("\t", "  ").replaceAll("\\h", " ");
    return BRACKETED_IPV6.matcher(spaced).replaceAll(OPEN + "$1" + CLOSE).replace("::", COLONS);
  }

  private static String unmask(String text) {
    return text.replace(OPEN, "[").replace(CLOSE, "]").replace(COLONS, "::");
  }

  private void readDocument(Node document) {
    if (document instanceof MappingNode mapping) {
      mapping.getValue().forEach(this::readEntry);
    } else if (!isNull(document)) {
      problems.add(
          place(document.getStartMark())
              + ": expected lines of the form 'key: value', with a space after the colon");
    }
  }

  private void readEntry(NodeTuple entry) {
    Optional<Mark> mark = entry.getKeyNode().getStartMark();
    String key = entry.getKeyNode() instanceof ScalarNode scalar ? unmask(scalar.getValue()) : "";
    Optional<Option<?>> option =
        Options.all().stream().filter(known -> known.name().equals(key)).findFirst();
    if (option.isEmpty()) {
      List<String> names = Options.all().stream().map(Option::name).toList();
      problems.add(
          place(mark) + ": unknown key '" + key + "'" + SpellingSuggestion.hint(key, names));
      return;
    }
    String place = place(mark) + ": " + key;
    Integer earlier = keyLines.putIfAbsent(key, line(mark));
    Node value = entry.getValueNode();
    if (earlier != null) {
      problems.add(
          place
              + ": already set on line "
              + earlier
              + (option.get().isRepeatable() ? "; put all values in one list" : ""));
    } else if (!isNull(value)) {
      assignments.add(new Assignment(option.get(), place, values(option.get(), value)));
    } else if (!option.get().defaultTexts().isEmpty()) {
      problems.add(place + ": has no value; remove the key to get the default");
    }
  }

  private List<Assignment.Value> values(Option<?> option, Node node) {
    List<Assignment.Value> values = new ArrayList<>();
    for (Node item : node instanceof SequenceNode sequence ? sequence.getValue() : List.of(node)) {
      String place = place(item.getStartMark()) + ": " + option.name();
      if (!(item instanceof ScalarNode scalar)) {
        problems.add(place + ": expected " + option.placeholder() + ", not a nested structure");
      } else if (scalar.getValue().indexOf('\ufffd') >= 0) {
        problems.add(place + ": holds bytes that are not UTF-8; save the file as UTF-8");
      } else {
        for (Assignment.Value value : Assignment.split(option, unmask(scalar.getValue()), place)) {
          values.add(new Assignment.Value(resolvePaths(option, value.text()), place));
        }
      }
    }
    return values;
  }

  /** Resolves the relative paths in a value against the file's folder. */
  private String resolvePaths(Option<?> option, String text) {
    String folder = file.toAbsolutePath().resolveSibling("").toString().replaceFirst("/?$", "/");
    if (option.equals(Options.UPSTREAM)) {
      String encoded = folder.replace("%", "%25").replace("&", "%26");
      return FILE_PARAMETER.matcher(text).replaceAll(Matcher.quoteReplacement(encoded));
    }
    boolean isPath =
        option.placeholder().matches("FILE|DIR") && !text.isEmpty() && !Options.isOff(text);
    return isPath && !new java.io.File(text).isAbsolute() ? folder + text : text;
  }

  private static boolean isNull(Node node) {
    return node instanceof ScalarNode scalar
        && (scalar.getValue().isEmpty()
            || (scalar.isPlain() && scalar.getValue().matches("~|null")));
  }

  private String place(Optional<Mark> mark) {
    return file + ":" + line(mark);
  }

  private static int line(Optional<Mark> mark) {
    return mark.map(Mark::getLine).orElse(0) + 1;
  }
}

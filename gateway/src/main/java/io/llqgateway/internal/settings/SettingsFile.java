package io.llqgateway.internal.settings;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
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
  /**
   * Unquoted values that YAML would take for syntax: an IPv6 literal, {@code :53}, {@code *:53},
   * {@code *.zone} and {@code !10/8}.
   */
  private static final Pattern NOT_SYNTAX =
      Pattern.compile(
          "\\[[0-9a-fA-F.]*+:[0-9a-fA-F.]*+:[0-9a-fA-F:.]*+(?:%[\\w.-]++)?\\]|::|(?<=[\\s\\[,]):(?=[0-9])|\\*(?![\\w-])|!(?=[0-9]|[0-9a-fA-F]*+:)");

  /** While the file is parsed, private-use characters stand in for these. */
  private static final String MASKED = "[]:*!";

  private static final char FIRST_MASK = '\ue000';

  private final Path file;
  private final List<String> warnings;
  private final List<String> problems;
  private final Map<String, Integer> keyLines = new HashMap<>();
  private final List<Assignment> assignments = new ArrayList<>();
  private boolean parsed;

  /** Reads the file, and adds what is wrong with it to the problems and warnings. */
  SettingsFile(Path file, List<String> problems, List<String> warnings) {
    this.warnings = warnings;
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
    return NOT_SYNTAX
        .matcher(spaced)
        .replaceAll(
            match -> {
              String masked = match.group();
              for (int i = 0; i < MASKED.length(); i++) {
                masked = masked.replace(MASKED.charAt(i), (char) (FIRST_MASK + i));
              }
              return masked;
            });
  }

  private static String unmask(String masked) {
    String text = masked;
    for (int i = 0; i < MASKED.length(); i++) {
      text = text.replace((char) (FIRST_MASK + i), MASKED.charAt(i));
    }
    return text;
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
      assignments.add(
          new Assignment(option.get(), place, Assignment.Origin.FILE, values(option.get(), value)));
    } else if (!option.get().defaultTexts().isEmpty()) {
      problems.add(place + ": has no value; remove the key to get the default");
    }
  }

  private List<Assignment.Value> values(Option<?> option, Node node) {
    List<Assignment.Value> values = new ArrayList<>();
    List<Node> items = items(node);
    for (Node item : items) {
      if (option.equals(Options.UPSTREAM) && item instanceof MappingNode zones) {
        zones.getValue().forEach(entry -> values.addAll(upstreamsOfZone(entry)));
      } else {
        scalar(option, item).ifPresent(values::add);
      }
    }
    if (option.equals(Options.UPSTREAM) && values.size() == items.size()) {
      warnOfLostZones(items, values);
    }
    return values;
  }

  private static List<Node> items(Node node) {
    return node instanceof SequenceNode sequence ? sequence.getValue() : List.of(node);
  }

  /** Reads {@code ZONE: URL} or {@code ZONE: [URL, URL]}. */
  private List<Assignment.Value> upstreamsOfZone(NodeTuple entry) {
    Assignment.Value zone = scalar(Options.UPSTREAM, entry.getKeyNode()).orElse(null);
    if (zone == null) {
      return List.of();
    }
    if (zone.text()
        .matches("(?i)zones?|name|domain|urls?|servers?|address(es)?|host|port|key|ca|default")) {
      problems.add(
          zone.place()
              + ": '"
              + zone.text()
              + "' would be a zone; write lines such as 'office.example: dns://192.0.2.1', with . for all names");
      return List.of();
    }
    List<Node> servers = items(entry.getValueNode());
    if (servers.isEmpty() || isNull(entry.getValueNode())) {
      problems.add(
          zone.place()
              + ": '"
              + zone.text()
              + "' has no server; write one, as in 'office.example: dns://192.0.2.1'");
      return List.of();
    }
    return servers.stream()
        .flatMap(server -> scalar(Options.UPSTREAM, server).stream())
        .map(url -> new Assignment.Value(zone.text() + "=" + url.text(), url.place()))
        .toList();
  }

  /** In {@code [ZONE=URL,URL]} the comma is YAML's, although it looks like that of one value. */
  private void warnOfLostZones(List<Node> items, List<Assignment.Value> values) {
    for (int i = 1; i < items.size(); i++) {
      String before = values.get(i - 1).text();
      Assignment.Value value = values.get(i);
      int gap =
          items.get(i).getStartMark().map(Mark::getIndex).orElse(0)
              - items.get(i - 1).getEndMark().map(Mark::getIndex).orElse(0);
      if (gap == 1
          && UpstreamSpec.endOfZone(before) > 0
          && UpstreamSpec.endOfZone(value.text()) < 0) {
        warnings.add(
            value.place()
                + ": "
                + UpstreamList.lostZone(
                    before.substring(0, UpstreamSpec.endOfZone(before)), value.text()));
      }
    }
  }

  private Optional<Assignment.Value> scalar(Option<?> option, Node node) {
    String place = place(node.getStartMark()) + ": " + option.name();
    if (!(node instanceof ScalarNode scalar)) {
      problems.add(place + ": expected " + option.placeholder() + ", not a nested structure");
    } else if (scalar.getValue().indexOf('\ufffd') >= 0) {
      problems.add(place + ": holds bytes that are not UTF-8; save the file as UTF-8");
    } else {
      return Optional.of(new Assignment.Value(unmask(scalar.getValue()), place));
    }
    return Optional.empty();
  }

  private static boolean isNull(Node node) {
    return node instanceof ScalarNode scalar
        && (scalar.getValue().isEmpty()
            || (scalar.isPlain() && scalar.getValue().matches("~|null|Null|NULL")));
  }

  private String place(Optional<Mark> mark) {
    return file + ":" + line(mark);
  }

  private static int line(Optional<Mark> mark) {
    return mark.map(Mark::getLine).orElse(0) + 1;
  }
}

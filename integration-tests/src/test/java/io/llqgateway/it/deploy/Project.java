package io.llqgateway.it.deploy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.snakeyaml.engine.v2.api.Load;
import org.snakeyaml.engine.v2.api.LoadSettings;

/** Reads the files of the checkout. */
public final class Project {
  public static final Path ROOT = Path.of(System.getProperty("project.root")).normalize();
  static final Pattern FENCE = Pattern.compile("(?ms)^ *```(\\w*)[^\\n]*\\n(.*?)^ *```");

  private Project() {}

  public static String version() {
    return matches("<version>(.*)</version>", read("pom.xml")).get(0);
  }

  public static String read(String path) {
    return read(ROOT.resolve(path));
  }

  public static String read(Path file) {
    try {
      return Files.readString(file);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The files below a directory whose names match the regular expression, but for build output. */
  static List<Path> find(String directory, String name) {
    try (Stream<Path> paths = Files.walk(ROOT.resolve(directory))) {
      return paths
          .filter(path -> !ROOT.relativize(path).toString().matches("\\.git/.*|(.*/)?target/.*"))
          .filter(path -> path.getFileName().toString().matches(name))
          .sorted()
          .toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The first group of each match. */
  static List<String> matches(String regex, String text) {
    return Pattern.compile(regex).matcher(text).results().map(match -> match.group(1)).toList();
  }

  /** A page's code blocks whose language matches the regular expression. */
  public static List<String> blocks(String page, String language) {
    return FENCE
        .matcher(page)
        .results()
        .filter(block -> block.group(1).matches(language))
        .map(block -> block.group(2).stripTrailing().stripIndent() + "\n")
        .toList();
  }

  /** The documents of a YAML or JSON file. */
  static List<JsonNode> documents(String path) {
    return parse(read(path));
  }

  static List<JsonNode> parse(String yaml) {
    ObjectMapper mapper = new ObjectMapper();
    List<JsonNode> documents = new ArrayList<>();
    new Load(LoadSettings.builder().build())
        .loadAllFromString(yaml)
        .forEach(document -> documents.add(mapper.valueToTree(document)));
    return documents;
  }

  static JsonNode document(String path) {
    return documents(path).get(0);
  }
}

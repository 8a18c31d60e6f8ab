package io.llqgateway.internal.exchange;

import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The three fields of a TSIG key, as name servers and their tools write them. No message quotes the
 * text.
 */
record TsigKeyText(String name, String algorithm, String secret) {
  // A comment, a quoted string, a bare word or a mark. Base64 may hold "//", so a word may too.
  private static final Pattern BIND_TOKEN =
      Pattern.compile(
          "(?:#|//)[^\\r\\n]*+|/\\*.*?\\*/|\"([^\"]*+)\"|([^\\s{};\"#]++|\\S)", Pattern.DOTALL);
  private static final Pattern YAML_FIELD =
      Pattern.compile(
          "(?i)(?<![^\\s{,])[\"']?(id|name|algorithm|secret)[\"']? *+: *+[\"']?([^\\s\"',}]++)");
  private static final Pattern ONE_LINE = Pattern.compile("([^:\\s]++):([^:\\s]++):([^:\\s]++)");

  static TsigKeyText parse(String written) {
    String text = written.replaceAll("\\h", " ").replaceAll("[\u201c\u201d]", "\"");
    List<String> words = bindWords(text);
    if (words.indexOf("{") == 2 && words.get(0).equalsIgnoreCase("key")) {
      return ofBind(words);
    }
    String uncommented = text.replaceAll("(?m)(?<!\\S)#.*", "").strip();
    Matcher line = ONE_LINE.matcher(uncommented);
    if (line.matches()) {
      return of(Map.of("algorithm", line.group(1), "name", line.group(2), "secret", line.group(3)));
    }
    if (uncommented.matches("[^:\\s]++:[^:\\s]++")) {
      throw new IllegalArgumentException(
          "it names no algorithm, and tools differ in their default; write hmac-sha256:NAME:SECRET");
    }
    if (ONE_LINE.matcher(uncommented).results().count() > 1) {
      throw several();
    }
    return ofYaml(uncommented);
  }

  private static List<String> bindWords(String text) {
    return BIND_TOKEN
        .matcher(text)
        .results()
        .map(token -> token.group(1) != null ? token.group(1) : token.group(2))
        .filter(word -> word != null && !word.equals(";"))
        .toList();
  }

  private static TsigKeyText ofBind(List<String> words) {
    if (Collections.frequency(words, "{") > 1) {
      throw several();
    }
    Map<String, String> fields = new HashMap<>();
    int end = words.size() - 1;
    if ((end == 5 || end == 7) && words.get(end).equals("}")) {
      fields.put("name", words.get(1));
      for (int at = 3; at < end; at += 2) {
        fields.put(words.get(at).toLowerCase(Locale.ROOT), words.get(at + 1));
      }
    }
    return of(fields);
  }

  /** Knot calls the name {@code id}; NSD and Unbound call it {@code name}. */
  private static TsigKeyText ofYaml(String text) {
    Map<String, String> fields = new HashMap<>();
    for (Matcher field = YAML_FIELD.matcher(text); field.find(); ) {
      String key = field.group(1).toLowerCase(Locale.ROOT);
      if (fields.put(key.equals("id") ? "name" : key, field.group(2)) != null) {
        throw several();
      }
    }
    return of(fields);
  }

  private static TsigKeyText of(Map<String, String> fields) {
    String name = fields.get("name");
    String algorithm = fields.get("algorithm");
    String secret = fields.get("secret");
    if (name == null || algorithm == null || secret == null) {
      String missing = name == null ? "name" : algorithm == null ? "algorithm" : "secret";
      throw new IllegalArgumentException(
          (fields.isEmpty() ? "it holds no key" : "the " + missing + " is missing")
              + "; expected key \"NAME\" { algorithm ALGORITHM; secret \"BASE64\"; }; as tsig-keygen writes it,"
              + " a key: section of Knot or NSD, or ALGORITHM:NAME:SECRET");
    }
    if (name.matches("(?s).*[\\x{ff01}-\\x{ff5e}\\x{fffd}].*")) {
      throw new IllegalArgumentException(
          "the key's name has full-width or undecodable characters; type it in ASCII");
    }
    return new TsigKeyText(name, algorithm, secret);
  }

  private static IllegalArgumentException several() {
    return new IllegalArgumentException(
        "it holds more than one key or other statement; put the one key in a file of its own");
  }

  /** Leaves out the fields, any of which may be a misplaced secret. */
  @Override
  public String toString() {
    return "a TSIG key";
  }
}

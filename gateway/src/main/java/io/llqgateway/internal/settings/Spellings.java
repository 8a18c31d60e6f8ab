package io.llqgateway.internal.settings;

import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Rewrites the values of one assignment, as people and other programs spell them, into the forms
 * that {@link Options} parses and {@code check} prints.
 *
 * @param warnings takes what is legal but probably not meant
 */
record Spellings(
    Option<?> option, Assignment.Origin origin, PathSpelling paths, Consumer<String> warnings) {
  private static final Pattern QUOTED =
      Pattern.compile("(?s)\"([^\"]*)\"|'([^']*)'|\u201c([^\u201d]*)\u201d");

  /**
   * The values in a text that may hold several. Throws {@link IllegalArgumentException} with the
   * reason.
   */
  List<String> split(String written) {
    // Docker's and Kubernetes' files of variables keep the quotes that a shell would remove.
    Matcher quoted = QUOTED.matcher(written.strip());
    String text = quoted.matches() ? quoted.replaceFirst("$1$2$3").strip() : written.strip();
    if (!option.isRepeatable() || text.isEmpty() || Options.isOff(text)) {
      return List.of(text);
    }
    if (option.equals(Options.UPSTREAM)) {
      return new UpstreamList(text, origin != Assignment.Origin.VARIABLE, warnings).split();
    }
    String joined =
        isNetworks() ? NetworkSpelling.joinWords(text) : AddressSpelling.joinWords(text);
    List<String> words =
        Arrays.stream(joined.split("[,;{}\\h\\v]+")).filter(word -> !word.isEmpty()).toList();
    return words.isEmpty() ? List.of("") : words;
  }

  /**
   * The values that one value stands for. Throws {@link IllegalArgumentException} with the reason.
   */
  List<String> rewrite(String text) {
    if (Options.isOff(text)) {
      return List.of(text);
    }
    if (option.placeholder().matches("FILE|DIR")) {
      return List.of(paths.rewrite(text, warnings));
    }
    if (text.matches("(?i)no|disabled?") && isValid("off")) {
      return List.of("off");
    }
    if (isNetworks()) {
      return NetworkSpelling.rewrite(text, warnings);
    }
    if (option.equals(Options.UPSTREAM)) {
      return upstreams(text);
    }
    if (option.equals(Options.RESOLVER)) {
      return List.of(AddressSpelling.resolver(text, warnings));
    }
    if (option.placeholder().startsWith("HOST:PORT")) {
      return List.of(AddressSpelling.listener(option, text, warnings));
    }
    if (option.equals(Options.ADVERTISE)) {
      ZoneSpelling.warnIfInternational(text.replaceFirst("[:@#].*", ""), warnings);
    }
    return List.of(text);
  }

  private List<String> upstreams(String text) {
    int equals = UpstreamSpec.endOfZone(text);
    String url =
        paths.rewriteInUrl(
            AddressSpelling.upstream(text.substring(equals + 1).strip(), equals >= 0, warnings));
    if (equals < 0) {
      return List.of(url);
    }
    return ZoneSpelling.rewrite(text.substring(0, equals).strip(), warnings).stream()
        .map(zone -> zone + "=" + url)
        .toList();
  }

  private boolean isNetworks() {
    return option.placeholder().equals("CIDR");
  }

  private boolean isValid(String text) {
    try {
      option.parse(List.of(text));
      return true;
    } catch (IllegalArgumentException e) {
      return false;
    }
  }
}

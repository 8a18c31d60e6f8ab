package io.llqgateway.internal.settings;

import java.nio.file.Path;
import java.util.Map;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Expands {@code ~}, and resolves the relative paths of a settings file.
 *
 * @param folder where relative paths start, or null to leave them relative
 */
public record PathSpelling(String home, @Nullable Path folder) {
  private static final Pattern FILE_PARAMETER =
      Pattern.compile("(?<=[?&](?:ca|key)=)(~[^/&]*(?:/|(?![^&]))|(?=[^/&]))");

  /** For flags and variables. */
  public static PathSpelling of(Map<String, String> environment) {
    String home = environment.getOrDefault("HOME", "");
    return new PathSpelling(home.isEmpty() ? System.getProperty("user.home", "") : home, null);
  }

  PathSpelling beside(Path file) {
    return new PathSpelling(home, file.toAbsolutePath().getParent());
  }

  /** Throws {@link IllegalArgumentException} with the reason, if the text names an unknown home. */
  public Path toPath(String text) {
    return Path.of(resolve(text));
  }

  String rewrite(String text, Consumer<String> warnings) {
    if (text.matches("(?i)yes|no|on|true|auto|default|(en|dis)abled?")) {
      warnings.accept(
          "'"
              + text
              + "' is taken as a path; write off for none, or else a path such as ./"
              + text);
    } else if (text.matches("(?s).*(\\$[{(A-Z]|%[A-Z]+%).*")) {
      warnings.accept("variables are not expanded in a path; write it out, or start it with ~/");
    }
    return resolve(text);
  }

  /** Rewrites the values of {@code ca=} and {@code key=}. */
  String rewriteInUrl(String url) {
    return FILE_PARAMETER
        .matcher(url)
        .replaceAll(
            start ->
                Matcher.quoteReplacement(
                    resolve(start.group()).replace("%", "%25").replace("&", "%26")));
  }

  private String resolve(String written) {
    String text = written.replaceFirst("^file://(?=/)", "");
    if (text.equals("~") || text.startsWith("~/")) {
      if (!new java.io.File(home).isAbsolute()) {
        throw new IllegalArgumentException(
            "this user has no home directory for ~; write the whole path");
      }
      return home.replaceFirst("/$", "") + text.substring(1);
    }
    if (text.matches("(?s)~[^/]+/.*")) {
      throw new IllegalArgumentException("~USER is not expanded; write the whole path");
    }
    return folder == null || new java.io.File(text).isAbsolute()
        ? text
        : folder.toString().replaceFirst("/$", "") + "/" + text;
  }
}

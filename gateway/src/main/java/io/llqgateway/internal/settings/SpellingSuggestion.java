package io.llqgateway.internal.settings;

import java.util.Collection;
import java.util.Comparator;
import java.util.Locale;
import java.util.Optional;

/** Finds the word that a misspelt one was meant to be. */
public final class SpellingSuggestion {
  private SpellingSuggestion() {}

  /** The closest candidate, if it is close enough for the word to be a typing error. */
  public static Optional<String> nearest(String word, Collection<String> candidates) {
    String wanted = letters(word);
    int tolerance = Math.min(3, 1 + wanted.length() / 5);
    return candidates.stream()
        .min(Comparator.comparingInt(candidate -> distance(wanted, letters(candidate))))
        .filter(candidate -> distance(wanted, letters(candidate)) <= tolerance);
  }

  /** The end of an error message that suggests a candidate, or nothing. */
  public static String hint(String word, Collection<String> candidates) {
    String wanted = letters(word);
    return nearest(word, candidates)
        .or(
            () ->
                candidates.stream()
                    .filter(candidate -> overlap(wanted, letters(candidate)))
                    .findFirst())
        .map(candidate -> "; did you mean " + candidate + "?")
        .orElse("");
  }

  private static boolean overlap(String one, String other) {
    return Math.min(one.length(), other.length()) >= 3
        && (one.contains(other) || other.contains(one));
  }

  private static String letters(String word) {
    return word.toLowerCase(Locale.ROOT).replaceAll("[-_. ]", "");
  }

  /** Edits from one word to the other, where a swap of neighbours is one edit. */
  private static int distance(String from, String to) {
    int[][] edits = new int[from.length() + 1][to.length() + 1];
    for (int i = 0; i <= from.length(); i++) {
      for (int j = 0; j <= to.length(); j++) {
        if (i == 0 || j == 0) {
          edits[i][j] = i + j;
          continue;
        }
        int replace = edits[i - 1][j - 1] + (from.charAt(i - 1) == to.charAt(j - 1) ? 0 : 1);
        edits[i][j] = Math.min(replace, Math.min(edits[i - 1][j], edits[i][j - 1]) + 1);
        if (i > 1
            && j > 1
            && from.charAt(i - 1) == to.charAt(j - 2)
            && from.charAt(i - 2) == to.charAt(j - 1)) {
          edits[i][j] = Math.min(edits[i][j], edits[i - 2][j - 2] + 1);
        }
      }
    }
    return edits[from.length()][to.length()];
  }
}

package io.llqgateway.internal.cli;

import com.fasterxml.jackson.databind.JsonNode;
import io.llqgateway.internal.dns.Presentation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Lays out a gateway's status for a terminal. */
final class StatusReport {
  private StatusReport() {}

  static List<String> lines(JsonNode status) {
    JsonNode summary = status.path("summary");
    JsonNode questions = status.path("questions");
    List<String> lines = new ArrayList<>();
    lines.add(
        Main.NAME
            + " "
            + text(summary, "version")
            + ", "
            + (summary.path("ready").asBoolean() ? "ready" : "not ready")
            + ", up "
            + age(summary.path("uptimeSeconds")));
    lines.addAll(
        table(
            List.of(
                List.of("Subscriptions", sums(summary.path("subscriptions"))),
                List.of("Upstream subscriptions", sums(summary.path("upstreamSubscriptions"))),
                List.of(
                    "Questions",
                    text(questions, "total") + " (stale " + text(questions, "stale") + ")"),
                List.of("Events", sums(summary.path("events"))),
                List.of("Drops", sums(summary.path("drops"))),
                List.of("Refusals", sums(summary.path("refusals"))))));

    List<List<String>> rows = new ArrayList<>();
    rows.add(List.of("UPSTREAM", "ADDRESS", "ZONE", "QUESTIONS", "CHANGES", "STATE"));
    for (JsonNode upstream : status.path("upstreams")) {
      String detail = text(upstream, "detail");
      String method = text(upstream, "followed_by");
      rows.add(
          List.of(
              text(upstream, "url"),
              text(upstream, "address"),
              text(upstream, "zone"),
              text(upstream, "questions"),
              method.isEmpty() ? "-" : method + ", " + text(upstream, "delay"),
              text(upstream, "state") + (detail.isEmpty() ? "" : ": " + detail)));
    }
    lines.add("");
    lines.addAll(rows.size() == 1 ? List.of("No upstream is in use.") : table(rows));

    rows = new ArrayList<>();
    rows.add(List.of("QUESTION", "TYPE", "SUBSCRIBERS", "RECORDS", "STATE"));
    for (JsonNode question : questions.path("questions")) {
      String staleness =
          question.has("staleReason")
              ? " for " + age(question.path("staleSeconds")) + ": " + text(question, "staleReason")
              : "";
      rows.add(
          List.of(
              text(question, "name"),
              text(question, "type"),
              text(question, "subscribers"),
              text(question, "recordCount"),
              text(question, "state") + staleness));
    }
    lines.add("");
    lines.addAll(rows.size() == 1 ? List.of("No client has subscribed.") : table(rows));
    int more = questions.path("total").asInt() - questions.path("questions").size();
    if (more > 0) {
      lines.add("and " + more + " more");
    }
    return lines;
  }

  private static String text(JsonNode object, String field) {
    return Presentation.safe(object.path(field).asText());
  }

  /** The total, and then the parts that are not zero. */
  private static String sums(JsonNode parts) {
    long total = 0;
    List<String> named = new ArrayList<>();
    for (Map.Entry<String, JsonNode> part : parts.properties()) {
      long count = part.getValue().asLong();
      total += count;
      if (count != 0) {
        named.add(Presentation.safe(part.getKey()) + " " + count);
      }
    }
    return total + (named.isEmpty() ? "" : " (" + String.join(", ", named) + ")");
  }

  private static String age(JsonNode seconds) {
    Duration age = Duration.ofSeconds(seconds.asLong());
    if (age.toDays() > 0) {
      return age.toDays() + "d " + age.toHoursPart() + "h";
    }
    if (age.toHours() > 0) {
      return age.toHours() + "h " + age.toMinutesPart() + "m";
    }
    return (age.toMinutes() > 0 ? age.toMinutes() + "m " : "") + age.toSecondsPart() + "s";
  }

  private static List<String> table(List<List<String>> rows) {
    int[] widths = new int[rows.get(0).size()];
    for (List<String> row : rows) {
      Arrays.setAll(widths, column -> Math.max(widths[column], row.get(column).length()));
    }
    return rows.stream()
        .map(
            row ->
                IntStream.range(0, widths.length)
                    .mapToObj(
                        column ->
                            row.get(column) + " ".repeat(widths[column] - row.get(column).length()))
                    .collect(Collectors.joining("  "))
                    .stripTrailing())
        .toList();
  }
}

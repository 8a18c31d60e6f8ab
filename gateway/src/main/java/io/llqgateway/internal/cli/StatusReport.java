package io.llqgateway.internal.cli;

import com.fasterxml.jackson.databind.JsonNode;
import io.llqgateway.internal.dns.Presentation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Lays out a gateway's status for a terminal. */
final class StatusReport {
  private StatusReport() {}

  static List<String> lines(JsonNode status) {
    List<String> lines = new ArrayList<>();
    for (JsonNode problem : status.path("health").path("problems")) {
      lines.add(text(problem, "state").toUpperCase(Locale.ROOT) + ": " + text(problem, "text"));
    }
    for (List<String> section :
        List.of(
            summary(status),
            upstreams(status.path("upstreams")),
            questions(status.path("questions")),
            clients(status.path("clients")))) {
      if (!lines.isEmpty() && !section.isEmpty()) {
        lines.add("");
      }
      lines.addAll(section);
    }
    return lines;
  }

  static List<String> subscribers(JsonNode listing) {
    List<List<String>> rows = new ArrayList<>();
    rows.add(List.of("CLIENT", "PORT", "QUESTION", "TYPE", "BY", "RECORDS", "STATE"));
    for (JsonNode each : listing.path("subscribers")) {
      rows.add(
          List.of(
              text(each, "address"),
              text(each, "port"),
              text(each, "name"),
              text(each, "type"),
              text(each, "protocol") + " over " + text(each, "transport"),
              text(each, "state").equals("waiting") ? "-" : text(each, "recordCount"),
              text(each, "state")));
    }
    return rows.size() == 1
        ? List.of("No subscription matches.")
        : tableOfSome(rows, listing.path("matched").asLong());
  }

  private static List<String> summary(JsonNode status) {
    JsonNode summary = status.path("summary");
    JsonNode questions = status.path("questions");
    boolean troubled = !status.path("health").path("problems").isEmpty();
    String state =
        !summary.path("ready").asBoolean()
            ? "not ready"
            : troubled ? text(status.path("health"), "state") : "ready";
    List<String> lines = new ArrayList<>();
    lines.add(
        Main.NAME
            + " "
            + text(summary, "version")
            + ", "
            + state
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
                List.of("Queries", sums(summary.path("responses"))),
                List.of("Drops", sums(summary.path("drops"))),
                List.of("Refusals", sums(summary.path("refusals"))))));
    return lines;
  }

  private static List<String> upstreams(JsonNode upstreams) {
    List<List<String>> rows = new ArrayList<>();
    rows.add(
        List.of(
            "UPSTREAM", "ADDRESS", "ZONE", "QUESTIONS", "LATENCY", "ERRORS", "CHANGES", "STATE"));
    for (JsonNode upstream : upstreams) {
      String detail = text(upstream, "detail");
      String method = text(upstream, "followed_by");
      rows.add(
          List.of(
              text(upstream, "url"),
              text(upstream, "address"),
              text(upstream, "zone"),
              text(upstream, "questions"),
              upstream.has("latencySeconds")
                  ? String.format(
                      Locale.ROOT, "%.1f ms", 1000 * upstream.path("latencySeconds").asDouble())
                  : "-",
              text(upstream, "errors"),
              method.isEmpty() ? "-" : method + ", " + text(upstream, "delay"),
              text(upstream, "state") + (detail.isEmpty() ? "" : ": " + detail)));
    }
    return rows.size() == 1 ? List.of("No upstream is in use.") : table(rows);
  }

  private static List<String> questions(JsonNode page) {
    List<List<String>> rows = new ArrayList<>();
    rows.add(List.of("QUESTION", "TYPE", "SUBSCRIBERS", "RECORDS", "STATE"));
    for (JsonNode question : page.path("questions")) {
      boolean answered = question.has("unchangedSeconds");
      String state =
          question.has("staleReason")
              ? (answered ? "stale" : "unanswered")
                  + " for "
                  + age(question.path("staleSeconds"))
                  + ": "
                  + text(question, "staleReason")
              : text(question, "state");
      rows.add(
          List.of(
              text(question, "name"),
              text(question, "type"),
              text(question, "subscribers"),
              answered ? text(question, "recordCount") : "-",
              state));
    }
    return rows.size() == 1
        ? List.of("No client has subscribed.")
        : tableOfSome(rows, page.path("total").asLong());
  }

  private static List<String> clients(JsonNode clients) {
    List<List<String>> rows = new ArrayList<>();
    rows.add(List.of("CLIENT", "SUBSCRIPTIONS", "RECENT REQUESTS"));
    for (JsonNode client : clients) {
      rows.add(
          List.of(
              text(client, "address"), text(client, "subscriptions"), text(client, "requests")));
    }
    return rows.size() == 1 ? List.of() : table(rows);
  }

  /** The rows after the heading are the first of {@code total}. */
  private static List<String> tableOfSome(List<List<String>> rows, long total) {
    long more = total - (rows.size() - 1);
    return Stream.concat(
            table(rows).stream(), Stream.of("and " + more + " more").filter(line -> more > 0))
        .toList();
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

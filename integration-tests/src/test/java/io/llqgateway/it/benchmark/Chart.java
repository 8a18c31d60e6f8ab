package io.llqgateway.it.benchmark;

import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;

/** Latency against the number of clients, as SVG with two logarithmic axes. */
final class Chart {
  private static final List<String> COLOURS =
      List.of("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555");
  private static final int LEFT = 80;
  private static final int RIGHT = 520;
  private static final int TOP = 44;
  private static final int BOTTOM = 340;

  private final StringBuilder svg = new StringBuilder();

  /** From one power of ten to another. */
  private record Axis(int least, int most, int startPixel, int endPixel) {
    static Axis over(List<Double> values, int startPixel, int endPixel) {
      int least = values.isEmpty() ? 0 : (int) Math.floor(Math.log10(Collections.min(values)));
      int most = values.isEmpty() ? 0 : (int) Math.ceil(Math.log10(Collections.max(values)));
      return new Axis(least, Math.max(most, least + 1), startPixel, endPixel);
    }

    long pixel(double value) {
      return Math.round(
          startPixel + (Math.log10(value) - least) / (most - least) * (endPixel - startPixel));
    }

    List<Double> ticks() {
      return IntStream.rangeClosed(least, most).mapToObj(power -> Math.pow(10, power)).toList();
    }
  }

  private Chart() {}

  static String of(Results results) {
    Map<String, Map<Double, Double>> lines = new LinkedHashMap<>();
    for (Results.Section section : results.rows().values()) {
      section
          .curves()
          .forEach(
              (name, points) ->
                  points.forEach(
                      (clients, millis) ->
                          lines
                              .computeIfAbsent(name, unused -> new TreeMap<>())
                              .put((double) clients, Results.median(millis))));
    }
    return new Chart().draw(lines);
  }

  private String draw(Map<String, Map<Double, Double>> lines) {
    Axis x =
        Axis.over(
            lines.values().stream().flatMap(line -> line.keySet().stream()).toList(), LEFT, RIGHT);
    Axis y =
        Axis.over(
            lines.values().stream().flatMap(line -> line.values().stream()).toList(), BOTTOM, TOP);
    svg.append(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 760 396' width='760' font-family='sans-serif' font-size='13'>\n");
    svg.append("<rect width='760' height='396' fill='white'/>\n");
    text(LEFT, 24, "start", "black", "Time from a change to the last client");
    text((LEFT + RIGHT) / 2, BOTTOM + 44, "middle", "black", "Clients of one question");
    for (double tick : x.ticks()) {
      svg.append("<path d='M" + x.pixel(tick) + " " + TOP + "V" + BOTTOM + "' stroke='#ddd'/>\n");
      text(x.pixel(tick), BOTTOM + 20, "middle", "#555", Table.number(tick));
    }
    for (double tick : y.ticks()) {
      svg.append("<path d='M" + LEFT + " " + y.pixel(tick) + "H" + RIGHT + "' stroke='#ddd'/>\n");
      text(LEFT - 8, y.pixel(tick) + 4, "end", "#555", Table.amount(tick, "ms"));
    }
    int index = 0;
    for (Map.Entry<String, Map<Double, Double>> line : lines.entrySet()) {
      String colour = COLOURS.get(index % COLOURS.size());
      List<String> corners = new ArrayList<>();
      line.getValue()
          .forEach(
              (clients, millis) -> {
                corners.add(x.pixel(clients) + "," + y.pixel(millis));
                svg.append(
                    "<circle cx='"
                        + x.pixel(clients)
                        + "' cy='"
                        + y.pixel(millis)
                        + "' r='3' fill='"
                        + colour
                        + "'/>\n");
              });
      svg.append(
          "<polyline points='"
              + String.join(" ", corners)
              + "' fill='none' stroke-width='2' stroke='"
              + colour
              + "'/>\n");
      text(RIGHT + 24, TOP + 12 + 22L * index++, "start", colour, "● " + line.getKey());
    }
    return svg.append("</svg>\n").toString();
  }

  private void text(long x, long y, String anchor, String colour, String words) {
    svg.append(
        "<text x='" + x + "' y='" + y + "' text-anchor='" + anchor + "' fill='" + colour + "'>");
    svg.append(words.replace("&", "&amp;").replace("<", "&lt;")).append("</text>\n");
  }
}

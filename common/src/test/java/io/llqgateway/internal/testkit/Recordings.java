package io.llqgateway.internal.testkit;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.HexFormat;
import java.util.List;

/** Exchanges with Apple's real peers, from the {@code wire} resources. */
public final class Recordings {
  public static final String DNSEXTD = "llq-dnsextd";
  public static final String MDNSRESPONDER = "llq-mdnsresponder";
  public static final String PUSH = "push-apple";

  /** One recorded message, without any length prefix. */
  public record Step(
      String scenario, int step, boolean fromClient, String transport, String hex, String note) {
    public byte[] bytes() {
      return HexFormat.of().parseHex(hex);
    }

    @Override
    public String toString() {
      return scenario + " step " + step;
    }
  }

  private Recordings() {}

  public static List<Step> all(String recording) {
    try (InputStream in = Recordings.class.getResourceAsStream("/wire/" + recording + ".jsonl")) {
      List<JsonNode> lines =
          new ObjectMapper().readerFor(JsonNode.class).<JsonNode>readValues(in).readAll();
      return lines.stream()
          .map(
              line ->
                  new Step(
                      line.path("scenario").asText(),
                      line.path("step").asInt(),
                      line.path("from").asText().equals("client"),
                      line.path("transport").asText(),
                      line.path("hex").asText(),
                      line.path("note").asText()))
          .toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public static List<Step> scenario(String recording, String scenario) {
    List<Step> steps =
        all(recording).stream().filter(step -> step.scenario().equals(scenario)).toList();
    if (steps.isEmpty()) {
      throw new IllegalArgumentException("no scenario " + scenario + " in " + recording);
    }
    return steps;
  }
}

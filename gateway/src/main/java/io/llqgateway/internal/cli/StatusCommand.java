package io.llqgateway.internal.cli;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.llqgateway.internal.admin.http.Health;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.net.URLEncoder;
import java.net.UnknownHostException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;

/** Reads a running gateway's API. */
@Command(
    name = "status",
    description = "Show a running gateway's health, upstreams, and busiest questions and clients.")
final class StatusCommand extends Subcommand {
  private static final int TIMEOUT_MILLIS = 5000;
  private static final int MAX_RESPONSE_BYTES = 32 << 20;
  private static final int MAX_EXPLANATION_BYTES = 300;
  private static final int QUESTIONS = 20;
  private static final int SUBSCRIBERS = 1000;
  private static final int OUTAGE_STATUS = 3;

  @Option(
      names = "--url",
      paramLabel = "URL",
      description = "The gateway's http-listen address. Default: ${DEFAULT-VALUE}")
  private String url = "http://127.0.0.1:9352";

  @Option(names = "--json", description = "Print one JSON object.")
  private boolean json;

  @Option(names = "--check", description = "Exit with status 3 during an outage.")
  private boolean check;

  @Option(
      names = "--subscribers",
      arity = "2",
      paramLabel = "NAME TYPE",
      hideParamSyntax = true,
      description = "List who subscribes to this question.")
  private List<String> question = new ArrayList<>();

  @Option(
      names = "--client",
      paramLabel = "CIDR",
      description = "List the subscriptions of this address or network.")
  private String client = "";

  private final ObjectMapper mapper = new ObjectMapper();

  @Override
  public Integer call() {
    String base = base();
    if (question.size() > 2) {
      throw badUsage("--subscribers takes one question");
    }
    boolean listing = !question.isEmpty() || !client.isEmpty();
    JsonNode status =
        listing
            ? fetch(base + "/api/subscribers?" + subscribersQuery(), "subscribers")
            : overview(base);
    if (json) {
      out().println(status.toPrettyString());
    } else {
      (listing ? StatusReport.subscribers(status) : StatusReport.lines(status))
          .forEach(out()::println);
    }
    if (!check) {
      return ExitCode.OK;
    }
    JsonNode health =
        status.has("health") ? status.get("health") : fetch(base + "/api/health", "state");
    return health.path("state").asText().equals(Health.State.OUTAGE.label())
        ? OUTAGE_STATUS
        : ExitCode.OK;
  }

  private JsonNode overview(String base) {
    ObjectNode status = mapper.createObjectNode();
    status.set("summary", fetch(base + "/api/summary", "ready"));
    status.set("upstreams", fetch(base + "/api/upstreams", "upstreams").get("upstreams"));
    status.set("questions", fetch(base + "/api/questions?limit=" + QUESTIONS, "questions"));
    fetchIfOffered(base + "/api/health", "state").ifPresent(health -> status.set("health", health));
    fetchIfOffered(base + "/api/clients", "clients")
        .ifPresent(clients -> status.set("clients", clients.get("clients")));
    return status;
  }

  private String subscribersQuery() {
    return "limit="
        + SUBSCRIBERS
        + "&client="
        + encode(client)
        + (question.isEmpty()
            ? ""
            : "&name=" + encode(question.get(0)) + "&type=" + encode(question.get(1)));
  }

  private static String encode(String text) {
    return URLEncoder.encode(text, StandardCharsets.UTF_8);
  }

  private String base() {
    String base = (url.contains("://") ? url : "http://" + url).replaceFirst("/+$", "");
    // The JDK reads an interface only without the escape of RFC 6874.
    base = base.replaceFirst("%25(?=[^\\]]+\\])", "%");
    try {
      URI uri = URI.create(base);
      if (base.matches("(?i)https?://[^?#]+") && uri.getHost() != null && uri.getPort() <= 0xffff) {
        return base;
      }
    } catch (IllegalArgumentException e) {
      throw badUrl();
    }
    throw badUrl();
  }

  private ParameterException badUrl() {
    return badUsage("--url: '" + url + "' is not a URL such as http://127.0.0.1:9352");
  }

  private JsonNode fetch(String address, String expectedField) {
    return request(address, expectedField, Set.of()).orElseThrow();
  }

  /** Empty if the gateway is too old to have it, or does not show it to this machine. */
  private Optional<JsonNode> fetchIfOffered(String address, String expectedField) {
    return request(
        address,
        expectedField,
        Set.of(HttpURLConnection.HTTP_NOT_FOUND, HttpURLConnection.HTTP_FORBIDDEN));
  }

  private static String explanation(HttpURLConnection request) throws IOException {
    try (InputStream body = request.getErrorStream()) {
      return body == null || !String.valueOf(request.getContentType()).startsWith("text/plain")
          ? ""
          : ": "
              + new String(body.readNBytes(MAX_EXPLANATION_BYTES), StandardCharsets.UTF_8).strip();
    }
  }

  private Optional<JsonNode> request(String address, String expectedField, Set<Integer> tolerated) {
    String notAGateway = url + " is not a gateway's http-listen address: ";
    try {
      HttpURLConnection request =
          (HttpURLConnection) URI.create(address).toURL().openConnection(Proxy.NO_PROXY);
      request.setConnectTimeout(TIMEOUT_MILLIS);
      request.setReadTimeout(TIMEOUT_MILLIS);
      request.setInstanceFollowRedirects(false);
      int code = request.getResponseCode();
      if (tolerated.contains(code)) {
        return Optional.empty();
      }
      if (code != HttpURLConnection.HTTP_OK) {
        throw new CommandFailure(
            address.replaceFirst("\\?.*", "")
                + " answered with HTTP status "
                + code
                + explanation(request));
      }
      try (InputStream body = request.getInputStream()) {
        JsonNode document = mapper.readTree(body.readNBytes(MAX_RESPONSE_BYTES));
        if (!document.has(expectedField)) {
          throw new CommandFailure(notAGateway + "its answer lacks '" + expectedField + "'");
        }
        return Optional.of(document);
      }
    } catch (JsonProcessingException e) {
      throw new CommandFailure(notAGateway + "its answer is not JSON", e);
    } catch (IOException e) {
      String cause =
          e instanceof UnknownHostException ? "the host name is unknown" : e.getMessage();
      throw new CommandFailure("no gateway answers at " + url + ": " + cause, e);
    }
  }
}

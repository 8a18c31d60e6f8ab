package io.llqgateway.internal.cli;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.net.UnknownHostException;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;

/** Reads a running gateway's API. */
@Command(name = "status", description = "Show a running gateway's upstreams and busiest questions.")
final class StatusCommand extends Subcommand {
  private static final int TIMEOUT_MILLIS = 5000;
  private static final int MAX_RESPONSE_BYTES = 32 << 20;
  private static final int QUESTIONS = 20;

  @Option(
      names = "--url",
      paramLabel = "URL",
      description = "The gateway's http-listen address. Default: ${DEFAULT-VALUE}")
  private String url = "http://127.0.0.1:9352";

  @Option(names = "--json", description = "Print one JSON object.")
  private boolean json;

  @Override
  public Integer call() {
    String base = base();
    ObjectMapper mapper = new ObjectMapper();
    ObjectNode status = mapper.createObjectNode();
    status.set("summary", fetch(mapper, base + "/api/summary", "ready"));
    status.set("upstreams", fetch(mapper, base + "/api/upstreams", "upstreams").get("upstreams"));
    status.set("questions", fetch(mapper, base + "/api/questions?limit=" + QUESTIONS, "questions"));
    if (json) {
      out().println(status.toPrettyString());
    } else {
      StatusReport.lines(status).forEach(out()::println);
    }
    return ExitCode.OK;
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

  private JsonNode fetch(ObjectMapper mapper, String address, String expectedField) {
    String notAGateway = url + " is not a gateway's http-listen address: ";
    try {
      HttpURLConnection request =
          (HttpURLConnection) URI.create(address).toURL().openConnection(Proxy.NO_PROXY);
      request.setConnectTimeout(TIMEOUT_MILLIS);
      request.setReadTimeout(TIMEOUT_MILLIS);
      request.setInstanceFollowRedirects(false);
      if (request.getResponseCode() != HttpURLConnection.HTTP_OK) {
        throw new CommandFailure(
            address + " answered with HTTP status " + request.getResponseCode());
      }
      try (InputStream body = request.getInputStream()) {
        JsonNode document = mapper.readTree(body.readNBytes(MAX_RESPONSE_BYTES));
        if (!document.has(expectedField)) {
          throw new CommandFailure(notAGateway + "its answer lacks '" + expectedField + "'");
        }
        return document;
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

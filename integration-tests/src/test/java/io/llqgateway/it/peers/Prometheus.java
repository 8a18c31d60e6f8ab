package io.llqgateway.it.peers;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.Proxy;
import java.net.URI;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.List;

/** Prometheus, scraping one gateway. */
public final class Prometheus extends Daemon {
  private final String settings;

  /** Takes the settings for a gateway at its default address, and the rules that they name. */
  public Prometheus(String settings, String alerts, GatewayProcess gateway) {
    this.settings =
        settings.replace("127.0.0.1:9352", "127.0.0.1:" + gateway.httpPort()).replace("15s", "1s");
    files.write("alerts.yml", alerts);
  }

  @Override
  List<String> configure() {
    return List.of(
        "prometheus",
        "--config.file=" + files.write("prometheus.yml", settings),
        "--storage.tsdb.path=" + files.resolve("data"),
        "--web.listen-address=" + hostPort());
  }

  @Override
  boolean isReady() {
    return log().contains("Server is ready");
  }

  /** The series that the query gives. Fails if Prometheus rejects it. */
  public JsonNode query(String query) {
    String encoded = URLEncoder.encode(query, StandardCharsets.UTF_8);
    URI uri = URI.create("http://" + hostPort() + "/api/v1/query?query=" + encoded);
    try (InputStream body = uri.toURL().openConnection(Proxy.NO_PROXY).getInputStream()) {
      return new ObjectMapper().readTree(body).at("/data/result");
    } catch (IOException e) {
      throw new UncheckedIOException(query, e);
    }
  }
}

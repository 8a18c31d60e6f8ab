package io.llqgateway.internal.admin.http;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.sun.security.auth.module.UnixSystem;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;

/**
 * Headless Chromium, driven through chromedriver's WebDriver protocol. It reaches only loopback.
 */
final class Browser implements AutoCloseable {
  private static final ObjectMapper JSON = new ObjectMapper();

  private final HttpClient client =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private final Process driver;
  private String base;

  Browser(Path profile) throws IOException, InterruptedException {
    driver =
        new ProcessBuilder("chromedriver", "--port=0")
            .redirectError(ProcessBuilder.Redirect.DISCARD)
            .start();
    List<String> flags =
        new ArrayList<>(
            List.of(
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--remote-debugging-pipe",
                "--no-proxy-server",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                "--window-size=1280,1200",
                "--user-data-dir=" + profile));
    if (new UnixSystem().getUid() == 0) {
      flags.add("--no-sandbox");
    }
    try {
      String started =
          driver
              .inputReader(StandardCharsets.UTF_8)
              .lines()
              .filter(line -> line.contains("started successfully"))
              .findFirst()
              .orElseThrow();
      base = "http://127.0.0.1:" + started.replaceAll("\\D", "") + "/session";
      Map<String, Object> wanted =
          Map.of(
              "goog:chromeOptions",
              Map.of("args", flags),
              "goog:loggingPrefs",
              Map.of("browser", "WARNING"));
      base +=
          "/"
              + post("", Map.of("capabilities", Map.of("alwaysMatch", wanted)))
                  .get("sessionId")
                  .asText();
    } catch (IOException | RuntimeException e) {
      close();
      throw e;
    }
  }

  void open(String url) throws IOException, InterruptedException {
    post("/url", Map.of("url", url));
  }

  JsonNode evaluate(String expression) throws IOException, InterruptedException {
    return post("/execute/sync", Map.of("script", "return " + expression, "args", List.of()));
  }

  /** Waits until the element's text holds a match of the pattern, and returns the text. */
  String awaitText(String selector, String pattern) throws IOException, InterruptedException {
    String script =
        """
        const [selector, pattern, done] = arguments;
        const end = Date.now() + 20000;
        const timer = setInterval(() => {
          const text = document.querySelector(selector)?.innerText ?? '';
          if (new RegExp(pattern).test(text) || Date.now() > end) { clearInterval(timer); done(text); }
        }, 25);""";
    String text =
        post("/execute/async", Map.of("script", script, "args", List.of(selector, pattern)))
            .asText();
    assertThat(text).as(selector).containsPattern(pattern);
    return text;
  }

  void click(String selector) throws IOException, InterruptedException {
    post(element(selector) + "/click", Map.of());
  }

  void type(String selector, String text) throws IOException, InterruptedException {
    post(element(selector) + "/value", Map.of("text", text));
  }

  /** The warnings and errors in the console, which include breaches of the content policy. */
  List<String> complaints() throws IOException, InterruptedException {
    return post("/se/log", Map.of("type", "browser")).findValuesAsText("message");
  }

  void preferColours(String scheme) throws IOException, InterruptedException {
    devTools(
        "Emulation.setEmulatedMedia",
        Map.of("features", List.of(Map.of("name", "prefers-color-scheme", "value", scheme))));
  }

  void resize(int width, int height) throws IOException, InterruptedException {
    devTools(
        "Emulation.setDeviceMetricsOverride",
        Map.of("width", width, "height", height, "deviceScaleFactor", 1, "mobile", false));
  }

  void saveScreenshot(Path file) throws IOException, InterruptedException {
    Files.write(
        file,
        Base64.getDecoder()
            .decode(devTools("Page.captureScreenshot", Map.of()).get("data").asText()));
  }

  private JsonNode devTools(String command, Map<String, Object> parameters)
      throws IOException, InterruptedException {
    return post("/goog/cdp/execute", Map.of("cmd", command, "params", parameters));
  }

  private String element(String selector) throws IOException, InterruptedException {
    return "/element/"
        + post("/element", Map.of("using", "css selector", "value", selector))
            .elements()
            .next()
            .asText();
  }

  private JsonNode post(String path, Map<String, Object> body)
      throws IOException, InterruptedException {
    HttpRequest request =
        HttpRequest.newBuilder(URI.create(base + path))
            .timeout(Duration.ofSeconds(90))
            .POST(HttpRequest.BodyPublishers.ofByteArray(JSON.writeValueAsBytes(body)))
            .build();
    HttpResponse<String> response = client.send(request, HttpResponse.BodyHandlers.ofString());
    JsonNode value = JSON.readTree(response.body()).path("value");
    if (response.statusCode() != 200) {
      throw new IOException(path + ": " + value.path("message").asText());
    }
    return value;
  }

  @Override
  public void close() {
    driver.descendants().toList().forEach(ProcessHandle::destroyForcibly);
    driver.destroyForcibly().onExit().join();
  }
}

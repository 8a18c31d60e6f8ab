package io.llqgateway.internal.admin.http;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StatusPageIT {
  private static Browser browser;
  @AutoClose private FakeGateway gateway;

  @BeforeAll
  static void startBrowser(@TempDir Path profile) throws Exception {
    browser = new Browser(profile);
  }

  @AfterAll
  static void stopBrowser() {
    if (browser != null) {
      browser.close();
    }
  }

  @BeforeEach
  void openPage() throws Exception {
    browser.open("about:blank");
    browser.complaints();
    gateway = new FakeGateway();
    browser.open(gateway.url());
    browser.awaitText("#range", "1–20 of 100,000");
  }

  @Test
  void showsHealthAndRecordsAndHtmlAsText() throws Exception {
    browser.awaitText("#subscriptions", "1,234\\s+1,200 LLQ · 34 Push");
    browser.awaitText("#upstreams", "down\\s+connection refused");
    assertThat(browser.awaitText("#questions", "stale for \\d min"))
        .contains(FakeGateway.HTML, "Büro._ipp._tcp.office.example.");
    assertThat(browser.evaluate("document.querySelectorAll('main img, main b').length").asInt())
        .isZero();
    assertThat(browser.complaints()).isEmpty();
  }

  @Test
  void searchesPagesAndUnfolds() throws Exception {
    browser.click("button.more");
    browser.awaitText("#questions", "Plotter");
    browser.click("#next");
    browser.awaitText("#range", "21–40 of 100,000");
    browser.type("#search", "HOST-9999");
    browser.awaitText("#range", "1–11 of 11");
    browser.click("#stale");
    browser.awaitText("#questions", "No question matches");
  }

  @Test
  void chartsFollowTheMetersInLightAndDark() throws Exception {
    browser.awaitText("#health", "ready");
    IntStream.range(0, 500).forEach(i -> gateway.llq.eventSent());
    gateway.llq.fannedOut(Duration.ofMillis(40).toNanos());
    browser.awaitText("#events .legend", "LLQ [1-9]");
    // The one sample lies in the bucket from 25 to 50 ms.
    browser.awaitText("#latency .legend", "median 37.5 ms");
    Set<String> backgrounds = new HashSet<>();
    for (String scheme : List.of("dark", "light")) {
      browser.preferColours(scheme);
      backgrounds.add(browser.evaluate("getComputedStyle(document.body).backgroundColor").asText());
      browser.saveScreenshot(Path.of("target/status-" + scheme + ".png"));
    }
    assertThat(backgrounds).hasSize(2);
    assertThat(browser.complaints()).isEmpty();
  }

  @Test
  void saysWhenTheGatewayHasGone() throws Exception {
    gateway.close();
    browser.awaitText("#health", "not answering");
  }
}

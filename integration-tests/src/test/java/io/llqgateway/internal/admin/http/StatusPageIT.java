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
    browser.resize(1280, 1200);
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
  void anOutageComesFirstAndNothingIsOffTheScreenAtAnyWidth() throws Exception {
    gateway.outage = true;
    browser.awaitText(
        "#problems",
        "No upstream works for office.example. llq://192.0.2.1:5352 is down: no reply");
    browser.awaitText("#health", "outage");
    for (int width : List.of(1280, 761, 375, 320)) {
      browser.resize(width, 1200);
      assertThat(browser.evaluate("document.body.innerText").asText())
          .startsWithIgnoringCase("outage");
      assertThat(
              browser
                  .evaluate("document.querySelector('#problems').getBoundingClientRect().bottom")
                  .asInt())
          .isBetween(50, 300);
      assertThat(
              browser
                  .evaluate(
                      "Math.max(...[...document.querySelectorAll('section, td, .badge')].map(node => node.getBoundingClientRect().right))")
                  .asInt())
          .isLessThanOrEqualTo(width);
      browser.saveScreenshot(Path.of("target/status-outage-" + width + ".png"));
    }
  }

  @Test
  void leadsFromAQuestionOrAClientToItsSubscriptions() throws Exception {
    browser.awaitText("#clients", "10.0.0.2\\s+3,000");
    browser.click("#questions button.link");
    browser.awaitText("#listing", "Subscribers to _ipp._tcp.office.example. PTR\\s+50 of 9,000");
    browser.click("#clients button.link");
    browser.awaitText("#listing", "Subscriptions of 10.0.0.\\d\\s+50 of 3,000");
    assertThat(browser.complaints()).isEmpty();
  }

  @Test
  void saysWhenTheGatewayHasGone() throws Exception {
    gateway.close();
    browser.awaitText("#health", "not answering");
  }
}

package io.llqgateway.internal.admin.http;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.QueryStringDecoder;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;

/** Maps a request's path to its response. */
final class HttpRouter {
  private final Metrics metrics;
  private final GatewayView gateway;
  private final long startNanos;

  HttpRouter(Metrics metrics, GatewayView gateway) {
    this.metrics = metrics;
    this.gateway = gateway;
    this.startNanos = gateway.nowNanos();
  }

  CompletableFuture<HttpReply> answer(String uri) {
    String path;
    QuestionPageRequest query;
    try {
      // A proxy may send the target with its scheme and host (RFC 9112 §3.2.2).
      QueryStringDecoder target = new QueryStringDecoder(uri.replaceFirst("^https?://[^/]*", ""));
      path = target.path().replaceFirst("/$", "");
      query =
          QuestionPageRequest.parse(path.equals("/api/questions") ? target.parameters() : Map.of());
    } catch (IllegalArgumentException e) {
      return completedFuture(
          HttpReply.text(HttpResponseStatus.BAD_REQUEST, String.valueOf(e.getMessage())));
    }
    if (path.equals("/api/upstreams")) {
      return gateway.upstreams().thenApplyAsync(JsonApi::upstreams);
    }
    return completedFuture(
        switch (path) {
          case "" -> asset("index.html", "text/html");
          case "/status.css" -> asset("status.css", "text/css");
          case "/status.js" -> asset("status.js", "text/javascript");
          case "/chart.js" -> asset("chart.js", "text/javascript");
          case "/icon.svg" -> asset("icon.svg", "image/svg+xml");
          case "/healthz" -> HttpReply.text(HttpResponseStatus.OK, "ok");
          case "/readyz" ->
              gateway.isReady()
                  ? HttpReply.text(HttpResponseStatus.OK, "ready")
                  : HttpReply.text(HttpResponseStatus.SERVICE_UNAVAILABLE, "not ready");
          case "/metrics" ->
              new HttpReply(
                  HttpResponseStatus.OK,
                  "text/plain; version=0.0.4; charset=utf-8",
                  metrics.scrape().getBytes(StandardCharsets.UTF_8));
          case "/api/summary" ->
              JsonApi.summary(
                  metrics.registry(), gateway.isReady(), gateway.nowNanos() - startNanos);
          case "/api/questions" ->
              JsonApi.questions(query, query.select(gateway.feeds()), gateway.nowNanos());
          default ->
              HttpReply.text(
                  HttpResponseStatus.NOT_FOUND,
                  "not found; try /, /metrics, /healthz, /readyz, /api/summary, /api/upstreams or /api/questions");
        });
  }

  private static HttpReply asset(String name, String type) {
    try (InputStream in =
        Objects.requireNonNull(HttpRouter.class.getResourceAsStream(name), name)) {
      return new HttpReply(HttpResponseStatus.OK, type + "; charset=utf-8", in.readAllBytes());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}

package io.llqgateway.internal.admin.http;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.llqgateway.internal.io.IpEndpoint;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.QueryStringDecoder;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** Maps a request's path to its response. */
final class HttpRouter {
  private final Metrics metrics;
  private final GatewayView gateway;
  private final ClientApi clients;
  private final long startNanos;

  HttpRouter(Metrics metrics, GatewayView gateway) {
    this.metrics = metrics;
    this.gateway = gateway;
    this.clients = new ClientApi(gateway);
    this.startNanos = gateway.nowNanos();
  }

  CompletableFuture<HttpReply> answer(String uri, IpEndpoint reader) {
    try {
      // A proxy may send the target with its scheme and host (RFC 9112 §3.2.2).
      QueryStringDecoder target = new QueryStringDecoder(uri.replaceFirst("^https?://[^/]*", ""));
      String path = target.path().replaceFirst("/$", "");
      return switch (path) {
        case "/api/health" -> Health.of(gateway, metrics.registry()).thenApply(JsonApi::health);
        case "/api/upstreams" -> gateway.upstreams().thenApplyAsync(JsonApi::upstreams);
        case "/api/questions" -> completedFuture(questions(new Parameters(target.parameters())));
        case "/api/clients" -> ifShownTo(reader, clients::busiest);
        case "/api/subscribers" ->
            ifShownTo(reader, () -> clients.subscribers(new Parameters(target.parameters())));
        default -> completedFuture(answerAtOnce(path));
      };
    } catch (IllegalArgumentException e) {
      return completedFuture(
          HttpReply.text(HttpResponseStatus.BAD_REQUEST, String.valueOf(e.getMessage())));
    }
  }

  private HttpReply questions(Parameters parameters) {
    QuestionPageRequest query = QuestionPageRequest.parse(parameters);
    return JsonApi.questions(query, query.select(gateway.feeds()), gateway.nowNanos());
  }

  private CompletableFuture<HttpReply> ifShownTo(
      IpEndpoint reader, Supplier<CompletableFuture<HttpReply>> reply) {
    return gateway.showsClientsTo(reader)
        ? reply.get()
        : completedFuture(
            HttpReply.text(
                HttpResponseStatus.FORBIDDEN,
                "clients are not shown to " + reader.host() + "; add it to show-clients-to"));
  }

  private HttpReply answerAtOnce(String path) {
    return switch (path) {
      case "" -> asset("index.html", "text/html");
      case "/status.css" -> asset("status.css", "text/css");
      case "/status.js" -> asset("status.js", "text/javascript");
      case "/clients.js" -> asset("clients.js", "text/javascript");
      case "/elements.js" -> asset("elements.js", "text/javascript");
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
          JsonApi.summary(metrics.registry(), gateway.isReady(), gateway.nowNanos() - startNanos);
      default ->
          HttpReply.text(
              HttpResponseStatus.NOT_FOUND,
              "not found; try /, /metrics, /healthz, /readyz, /api/health, /api/summary, /api/upstreams, /api/questions, /api/subscribers or /api/clients");
    };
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

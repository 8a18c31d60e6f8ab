package io.llqgateway.internal.admin.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.http.HttpResponseStatus;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class HttpConnectionTest {
  private final EmbeddedChannel channel = new EmbeddedChannel();
  private final CompletableFuture<HttpReply> slow = new CompletableFuture<>();

  @BeforeEach
  void install() {
    channel.freezeTime();
    HttpConnection.install(
        channel.pipeline(),
        uri ->
            uri.equals("/slow")
                ? slow
                : CompletableFuture.completedFuture(
                    HttpReply.text(HttpResponseStatus.OK, "at " + uri)));
  }

  @AfterEach
  void release() {
    channel.finishAndReleaseAll();
  }

  private String send(String request) {
    channel.writeInbound(Unpooled.copiedBuffer(request, StandardCharsets.UTF_8));
    channel.runPendingTasks();
    StringBuilder received = new StringBuilder();
    for (ByteBuf part = channel.readOutbound(); part != null; part = channel.readOutbound()) {
      received.append(part.toString(StandardCharsets.UTF_8));
      part.release();
    }
    return received.toString();
  }

  private void advance(long nanos) {
    channel.advanceTimeBy(nanos, TimeUnit.NANOSECONDS);
    channel.runPendingTasks();
  }

  @Test
  void pipelinedRequestsAreAnsweredInOrder() {
    assertThat(send("GET /slow HTTP/1.1\r\n\r\nGET /quick HTTP/1.1\r\n\r\n")).isEmpty();
    slow.complete(HttpReply.text(HttpResponseStatus.OK, "at /slow"));
    assertThat(send("")).containsSubsequence("at /slow", "at /quick");
  }

  @Test
  void tooManyPipelinedRequestsEndTheConnection() {
    send("GET /slow HTTP/1.1\r\n\r\n".repeat(HttpConnection.MAX_PIPELINED));
    assertThat(channel.isOpen()).isTrue();
    send("GET /slow HTTP/1.1\r\n\r\n");
    assertThat(channel.isOpen()).isFalse();
  }

  @Test
  void aResponseRenewsTheDeadlineButHalfARequestDoesNot() {
    advance(HttpConnection.REQUEST_TIMEOUT.toNanos() - 1);
    send("GET / HTTP/1.1\r\n\r\n");
    advance(HttpConnection.REQUEST_TIMEOUT.toNanos() - 1);
    send("GET / HT");
    assertThat(channel.isOpen()).isTrue();
    advance(1);
    assertThat(channel.isOpen()).isFalse();
  }

  @Test
  void headGetsNoBody() {
    assertThat(send("HEAD /a HTTP/1.1\r\n\r\n")).contains("Content-Length: 6").endsWith("\r\n\r\n");
  }

  @Test
  void aWriteIsRefused() {
    assertThat(send("POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\n"))
        .startsWith("HTTP/1.1 405")
        .contains("Allow: GET, HEAD");
    assertThat(channel.isOpen()).isFalse();
  }

  @Test
  void anOverlongRequestIsRefused() {
    assertThat(send("GET /" + "a".repeat(5000))).startsWith("HTTP/1.1 400");
    assertThat(channel.isOpen()).isFalse();
  }

  @Test
  void aFailingRouteIsAServerError() {
    slow.completeExceptionally(new IllegalStateException("broken"));
    assertThat(send("GET /slow HTTP/1.1\r\n\r\n"))
        .startsWith("HTTP/1.1 500")
        .doesNotContain("broken");
  }
}

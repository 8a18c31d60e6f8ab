package io.llqgateway.internal.http;

import io.llqgateway.internal.wire.Presentation;
import io.netty.handler.codec.http.HttpResponseStatus;
import java.nio.charset.StandardCharsets;

/** What a route answers. */
final class Response {
  final HttpResponseStatus status;
  final String contentType;
  final byte[] body;

  Response(HttpResponseStatus status, String contentType, byte[] body) {
    this.status = status;
    this.contentType = contentType;
    this.body = body;
  }

  static Response text(HttpResponseStatus status, String line) {
    return new Response(
        status,
        "text/plain; charset=utf-8",
        (Presentation.safe(line) + "\n").getBytes(StandardCharsets.UTF_8));
  }
}

package io.llqgateway.internal.admin.http;

import io.llqgateway.internal.dns.Presentation;
import io.netty.handler.codec.http.HttpResponseStatus;
import java.nio.charset.StandardCharsets;

/** The status, content type and body of a response. */
final class HttpReply {
  final HttpResponseStatus status;
  final String contentType;
  final byte[] body;

  HttpReply(HttpResponseStatus status, String contentType, byte[] body) {
    this.status = status;
    this.contentType = contentType;
    this.body = body;
  }

  static HttpReply text(HttpResponseStatus status, String line) {
    return new HttpReply(
        status,
        "text/plain; charset=utf-8",
        (Presentation.safe(line) + "\n").getBytes(StandardCharsets.UTF_8));
  }
}

package io.llqgateway.internal.admin.http;

import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpDecoderConfig;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Answers one connection's requests in order, with at most one response in memory. */
@SuppressWarnings("FutureReturnValueIgnored") // Whatever fails, the connection is closed.
final class HttpConnection extends SimpleChannelInboundHandler<Object> {
  /** The time to send a request and to read its response. */
  static final Duration REQUEST_TIMEOUT = Duration.ofSeconds(30);

  static final int MAX_PIPELINED = 16;
  private static final String CONTENT_POLICY =
      "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
  private static final Logger LOG = LoggerFactory.getLogger(HttpConnection.class);

  private final Function<String, CompletableFuture<HttpReply>> routes;
  private final Queue<HttpRequest> requests = new ArrayDeque<>();
  private @Nullable Future<?> deadline;
  private boolean inputEnded;

  private HttpConnection(Function<String, CompletableFuture<HttpReply>> routes) {
    this.routes = routes;
  }

  static void install(
      ChannelPipeline pipeline, Function<String, CompletableFuture<HttpReply>> routes) {
    HttpDecoderConfig limits =
        new HttpDecoderConfig().setMaxInitialLineLength(4096).setMaxHeaderSize(32 * 1024);
    pipeline.addLast(new HttpServerCodec(limits), new HttpConnection(routes));
  }

  @Override
  public void handlerAdded(ChannelHandlerContext context) {
    renewDeadline(context);
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    cancelDeadline();
  }

  @Override
  protected void channelRead0(ChannelHandlerContext context, Object message) {
    if (!(message instanceof HttpRequest request) || !context.channel().isActive()) {
      return;
    }
    requests.add(request);
    if (requests.size() > MAX_PIPELINED) {
      context.close();
    } else if (requests.size() == 1) {
      answerNext(context);
    }
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    // A script that pipes a request into nc closes its side before it reads.
    inputEnded |= event instanceof ChannelInputShutdownEvent;
    if (inputEnded && requests.isEmpty()) {
      context.close();
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable fault) {
    LOG.debug("closed an HTTP connection: {}", fault.toString());
    context.close();
  }

  private void answerNext(ChannelHandlerContext context) {
    HttpRequest request = requests.element();
    HttpReply refusal = refusal(request);
    if (refusal != null) {
      send(context, refusal, false);
      return;
    }
    CompletableFuture.completedFuture(request.uri())
        .thenCompose(routes)
        .exceptionally(
            fault -> {
              LOG.warn("could not answer an HTTP request", fault);
              return HttpReply.text(
                  HttpResponseStatus.INTERNAL_SERVER_ERROR, "failed; see the gateway's log");
            })
        .thenAcceptAsync(
            response -> send(context, response, HttpUtil.isKeepAlive(request)), context.executor());
  }

  private static @Nullable HttpReply refusal(HttpRequest request) {
    if (request.decoderResult().isFailure()) {
      return HttpReply.text(HttpResponseStatus.BAD_REQUEST, "the request is malformed or too long");
    }
    if (!request.method().equals(HttpMethod.GET) && !request.method().equals(HttpMethod.HEAD)) {
      return HttpReply.text(
          HttpResponseStatus.METHOD_NOT_ALLOWED, "this listener is read-only: use GET");
    }
    if (HttpUtil.getContentLength(request, 0L) > 0 || HttpUtil.isTransferEncodingChunked(request)) {
      return HttpReply.text(
          HttpResponseStatus.REQUEST_ENTITY_TOO_LARGE, "a request may have no body");
    }
    return null;
  }

  private void send(ChannelHandlerContext context, HttpReply response, boolean keepAlive) {
    FullHttpResponse message =
        new DefaultFullHttpResponse(
            HttpVersion.HTTP_1_1, response.status, Unpooled.wrappedBuffer(response.body));
    message
        .headers()
        .set("Content-Type", response.contentType)
        .setInt("Content-Length", response.body.length)
        .set("Connection", keepAlive ? "keep-alive" : "close")
        .set("Allow", "GET, HEAD")
        .set("Cache-Control", "no-store")
        .set("X-Content-Type-Options", "nosniff")
        .set("Content-Security-Policy", CONTENT_POLICY);
    context
        .writeAndFlush(message)
        .addListener(
            written -> {
              requests.remove();
              if (!written.isSuccess() || !keepAlive || (inputEnded && requests.isEmpty())) {
                context.close();
                return;
              }
              renewDeadline(context);
              if (!requests.isEmpty()) {
                answerNext(context);
              }
            });
  }

  private void renewDeadline(ChannelHandlerContext context) {
    cancelDeadline();
    deadline =
        context
            .executor()
            .schedule(() -> context.close(), REQUEST_TIMEOUT.toNanos(), TimeUnit.NANOSECONDS);
  }

  private void cancelDeadline() {
    if (deadline != null) {
      deadline.cancel(false);
    }
  }
}

package io.llqgateway.internal.transport.tcp;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.netty.ErrorMessages;
import io.llqgateway.internal.io.netty.FramedStream;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.transport.socket.ServingLoop;
import io.llqgateway.internal.transport.tls.ServerTls;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.haproxy.HAProxyCommand;
import io.netty.handler.codec.haproxy.HAProxyMessage;
import io.netty.handler.codec.haproxy.HAProxyMessageDecoder;
import io.netty.handler.codec.haproxy.HAProxyProtocolException;
import io.netty.handler.codec.haproxy.HAProxyProtocolVersion;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.ReferenceCountUtil;
import java.net.InetAddress;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Prepares a new connection: reads the PROXY header, checks the per-client limit and completes the
 * TLS handshake, in that order and within one timeout. Then it passes the connection to the
 * frontend.
 */
public final class ConnectionSetup extends ChannelInboundHandlerAdapter {

  private static final int MAX_PROXY_TLV_BYTES = 4096;

  private final ServingLoop serving;
  private final GatewayContext gateway;
  private final TlsHandshakeLimiter handshakes;
  private final @Nullable ServerTls tls;
  private final Channel channel;
  private IpEndpoint client;
  private IpEndpoint local;
  private Cancellable deadline = Cancellable.NONE;
  private boolean finished;

  public ConnectionSetup(
      ServingLoop serving,
      GatewayContext gateway,
      TlsHandshakeLimiter handshakes,
      @Nullable ServerTls tls,
      Channel channel,
      IpEndpoint peer,
      IpEndpoint local) {
    this.serving = serving;
    this.gateway = gateway;
    this.handshakes = handshakes;
    this.tls = tls;
    this.channel = channel;
    this.client = peer;
    this.local = local;
  }

  /** Call it on the serving loop, once the channel is registered there. */
  public void begin(boolean proxied) {
    FramedStream.configure(channel);
    channel.pipeline().addLast(this);
    if (proxied || tls != null) {
      Duration timeout = gateway.get(Options.HANDSHAKE_TIMEOUT);
      deadline = serving.loop().schedule(timeout, () -> refuse(RejectionReason.HANDSHAKE_TIMEOUT));
    }
    if (proxied) {
      channel.pipeline().addFirst(new HAProxyMessageDecoder(MAX_PROXY_TLV_BYTES));
    } else {
      admit();
    }
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    try {
      if (!finished && message instanceof HAProxyMessage header) {
        proxied(header);
      }
    } finally {
      ReferenceCountUtil.release(message);
    }
  }

  private void proxied(HAProxyMessage header) {
    if (header.protocolVersion() != HAProxyProtocolVersion.V2) {
      refuse(RejectionReason.PROTOCOL_ERROR);
      return;
    }
    // LOCAL is the balancer's own health check. It, and a header without IP addresses, keep the
    // socket's addresses.
    if (header.command() == HAProxyCommand.PROXY) {
      client = endpoint(header.sourceAddress(), header.sourcePort(), client);
      local = endpoint(header.destinationAddress(), header.destinationPort(), local);
      if (!gateway.admission().isAllowed(client)) {
        refuse(RejectionReason.NOT_ALLOWED);
        return;
      }
    }
    admit();
  }

  private static IpEndpoint endpoint(@Nullable String host, int port, IpEndpoint otherwise) {
    InetAddress address = host == null ? null : IpLiterals.parse(host);
    return address == null ? otherwise : IpEndpoint.of(address, port);
  }

  private void admit() {
    Admission admission = gateway.admission();
    IpEndpoint counted = client;
    if (!admission.openClientConnection(counted)) {
      refuse(RejectionReason.MAX_CONNECTIONS_PER_CLIENT);
      return;
    }
    channel.closeFuture().addListener(closed -> admission.closeClientConnection(counted));
    if (tls == null) {
      handOver();
    } else {
      handshakes.begin(this);
      String self = channel.pipeline().context(this).name();
      channel.pipeline().addBefore(self, null, new TlsRecordMeter());
      channel.pipeline().addBefore(self, null, tls.newHandler(channel.alloc()));
    }
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (!finished
        && event instanceof SslHandshakeCompletionEvent handshake
        && handshake.isSuccess()) {
      handOver();
    }
  }

  private void handOver() {
    finish();
    ClientStream stream = new ClientStream(serving.loop(), channel, gateway);
    channel.pipeline().replace(this, null, stream);
    stream.deliverTo(serving.frontend().accept(stream, client, local, tls != null));
  }

  /** Resets the connection to make room for a newer handshake. Any thread may call. */
  void evict() {
    serving.loop().execute(() -> refuse(RejectionReason.MAX_HANDSHAKES));
  }

  private void refuse(RejectionReason reason) {
    if (!finished) {
      finish();
      gateway.rejections().dropped(reason, client, null);
      FramedStream.reset(channel);
    }
  }

  /** A peer that merely disconnects, as a port check does, is not counted as a drop. */
  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // Nothing is left to do if closing fails.
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (finished) {
      return;
    }
    gateway
        .clientLog()
        .log(client, null, "the connection did not start: " + ErrorMessages.describe(cause));
    if (cause instanceof HAProxyProtocolException) {
      refuse(RejectionReason.PROTOCOL_ERROR);
      return;
    }
    finish();
    if (ErrorMessages.isTlsFault(cause)) {
      gateway.rejections().dropped(RejectionReason.HANDSHAKE_FAILED, client, null);
    }
    // Not a reset, which could overtake the alert that tells the client what is wrong.
    context.close();
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    finish();
  }

  private void finish() {
    finished = true;
    deadline.cancel();
    if (tls != null) {
      handshakes.end(this);
    }
  }
}

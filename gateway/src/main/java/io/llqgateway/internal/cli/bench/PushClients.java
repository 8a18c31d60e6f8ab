package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.dns.dso.DsoWriter;
import io.llqgateway.internal.dns.dso.PushCodec;
import io.llqgateway.internal.dns.dso.Timeouts;
import io.llqgateway.internal.dns.dso.Tlv;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.io.netty.ClientTls;
import io.llqgateway.internal.io.netty.ErrorMessages;
import io.llqgateway.internal.io.netty.FramedStream;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.util.InsecureTrustManagerFactory;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * DNS Push clients (RFC 8765), each with one subscription. {@link Workload#perSession} of them
 * share a TLS session, which starts and ends with the first.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Every failure closes its session, which reports it.
final class PushClients implements BenchClients {
  private static final int KEEPALIVE_ID = 1;
  private static final int FIRST_SUBSCRIBE_ID = 2;
  private static final byte[] KEEPALIVE =
      DsoWriter.request(KEEPALIVE_ID)
          .keepalive(new Timeouts(Timeouts.RECOMMENDED_KEEPALIVE, Timeouts.RECOMMENDED_KEEPALIVE))
          .toBytes();

  private final InetSocketAddress server;
  private final TlsPeer peer;
  private final Workload workload;
  private final DeliveryTally tally;
  private final SslContext tls;
  private final ManualIoEventLoop eventLoop;
  private final NettyLoop loop;
  private final Map<Integer, Session> sessions = new HashMap<>();
  private @Nullable String failure;
  private long cancelled;

  PushClients(InetSocketAddress server, TlsPeer peer, Workload workload, DeliveryTally tally)
      throws IOException {
    this.server = server;
    this.peer = peer;
    this.workload = workload;
    this.tally = tally;
    // A gateway that was started for a trial has a self-signed certificate.
    boolean skipVerification =
        server.getAddress().isLoopbackAddress()
            && peer.trustedCertificates() == null
            && peer.pin() == null;
    tls =
        skipVerification
            ? SslContextBuilder.forClient()
                .trustManager(InsecureTrustManagerFactory.INSTANCE)
                .endpointIdentificationAlgorithm(null)
                .build()
            : ClientTls.build(peer);
    eventLoop =
        new ManualIoEventLoop(
            Thread.currentThread(),
            Epoll.isAvailable() ? EpollIoHandler.newFactory() : NioIoHandler.newFactory());
    loop = new NettyLoop(eventLoop);
  }

  @Override
  public void subscribe(int client) throws IOException {
    if (client % workload.perSession() != 0) {
      return;
    }
    new Bootstrap()
        .group(eventLoop)
        .channel(Epoll.isAvailable() ? EpollSocketChannel.class : NioSocketChannel.class)
        .disableResolver()
        .handler(
            new ChannelInitializer<Channel>() {
              @Override
              protected void initChannel(Channel channel) {
                FramedStream.configure(channel);
                Session session = new Session(channel, client);
                sessions.put(client, session);
                session.deliverTo(session);
                SslHandler handler = tls.newHandler(channel.alloc(), peer.name(), server.getPort());
                handler
                    .handshakeFuture()
                    .addListener(
                        done -> {
                          if (!done.isSuccess() && sessions.containsKey(client)) {
                            failed(client, ErrorMessages.describeHandshake(done.cause(), peer));
                          }
                        });
                channel.pipeline().addLast(handler, session);
              }
            })
        .connect(server, ClientAddresses.local(server, client))
        .addListener(
            done -> {
              if (!done.isSuccess()) {
                failed(client, ErrorMessages.describe(done.cause()));
              }
            });
  }

  private void failed(int client, String reason) {
    if (failure == null) {
      failure = "the session of client " + (client + 1) + " failed: " + reason;
    }
  }

  @Override
  public void cancel(int client) {
    Session session = sessions.remove(client);
    if (session != null) {
      session.close();
    }
  }

  @Override
  public long cancelled() {
    return cancelled;
  }

  @Override
  public boolean poll() throws IOException {
    boolean any = eventLoop.runNow() > 0;
    if (failure != null) {
      throw new IOException(failure);
    }
    return any;
  }

  @Override
  public long overflows() {
    return 0;
  }

  @Override
  public void close() {
    sessions.values().forEach(Session::abort);
    eventLoop.shutdownGracefully(0, 1, TimeUnit.SECONDS);
    while (!eventLoop.isTerminated()) {
      eventLoop.runNow();
    }
  }

  private final class Session extends FramedStream implements MessageStream.Listener {
    /** The first of its clients. */
    private final int client;

    private final int[] held = new int[workload.perSession()];

    Session(Channel channel, int client) {
      super(PushClients.this.loop, channel);
      this.client = client;
    }

    @Override
    public void channelActive(ChannelHandlerContext context) {
      send(KEEPALIVE);
      for (int i = 0; i < held.length; i++) {
        Question question = workload.question((client + i) % workload.questions());
        send(DsoWriter.request(FIRST_SUBSCRIBE_ID + i).subscribe(question).toBytes());
      }
    }

    @Override
    public void received(byte[] bytes) {
      try {
        DsoMessage message = DsoMessage.parse(bytes);
        if (message.isResponse() && message.rcode() != Rcode.NOERROR) {
          failed(client, "the server answered " + Rcode.string(message.rcode()));
        } else if (!message.tlvs().isEmpty()) {
          handle(message, bytes.length);
        }
      } catch (MalformedMessageException e) {
        failed(client, String.valueOf(e.getMessage()));
      }
    }

    private void handle(DsoMessage message, int length) throws MalformedMessageException {
      Tlv primary = message.primary();
      if (primary.type() == Tlv.PUSH) {
        boolean anyNew = false;
        for (DnsRecord change : PushCodec.decode(primary, length)) {
          anyNew |= apply(change);
        }
        if (!anyNew) {
          tally.duplicate();
        }
      } else if (primary.type() == Tlv.KEEPALIVE && message.isResponse()) {
        loop.schedule(primary.asTimeouts().keepalive().toNanos(), () -> send(KEEPALIVE));
      } else if (primary.type() == Tlv.RETRY_DELAY) {
        failed(client, "the server told it to go away");
      }
    }

    private boolean apply(DnsRecord change) {
      int own = Math.floorMod(Workload.indexOf(change.name()) - client, workload.questions());
      if (own >= held.length) {
        failed(client, "it got a record of " + change.name() + ", to which it has not subscribed");
        return true;
      }
      if (PushCodec.isCollective(change)) {
        return held[own] != Workload.NO_VERSION && tally.received(client + own, held[own], true);
      }
      int version = Workload.version(change.type(), change.rdata(), 0, change.rdata().length);
      held[own] = change.isRemove() ? held[own] : version;
      return tally.received(client + own, version, change.isRemove());
    }

    @Override
    public void closed(String reason) {
      if (sessions.containsKey(client)) {
        failed(client, reason);
      } else {
        cancelled += held.length;
      }
    }
  }
}

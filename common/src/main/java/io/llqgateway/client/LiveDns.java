package io.llqgateway.client;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.PemFile;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.io.netty.NettyNetwork;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.discovery.ResolvConf;
import io.llqgateway.internal.source.discovery.SystemResolvers;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Follows DNS questions, at one server or wherever each zone says. Any thread may use it. Its own
 * threads do not keep the JVM alive.
 *
 * <pre>{@code
 * try (LiveDns dns = LiveDns.server("llq://192.0.2.53").open()) {
 *   dns.subscribe("_ipp._tcp.example.com", "PTR", update -> System.out.println(update.answers()));
 *   Thread.sleep(60_000);
 * }
 * }</pre>
 */
public final class LiveDns implements AutoCloseable {
  private static final int LISTENER_THREADS = 16;

  private final NettyTransport transport = NettyTransport.auto();
  private final NettyLoop loop = transport.newLoop("llq-client");
  private final AtomicBoolean closed = new AtomicBoolean();
  private final ClientCore topics;

  /** Its queue holds at most one task for each subscription. */
  private final ThreadPoolExecutor listeners =
      new ThreadPoolExecutor(
          LISTENER_THREADS,
          LISTENER_THREADS,
          10,
          TimeUnit.SECONDS,
          new LinkedBlockingQueue<>(),
          LiveDns::listenerThread,
          // Only a change that comes after close() is rejected.
          new ThreadPoolExecutor.DiscardPolicy());

  private LiveDns(Function<Network, ClientCore> wiring) {
    listeners.allowCoreThreadTimeOut(true);
    topics = wiring.apply(new NettyNetwork(transport, loop));
  }

  /**
   * Starts to build a client of one server.
   *
   * @param url {@code llq://HOST[:5352]} or {@code push://HOST[:853]}. After a {@code ?}, DNS Push
   *     takes {@code ca=FILE} and {@code name=NAME}, or {@code pin=SHA256}.
   * @throws IllegalArgumentException if it is no such URL
   */
  public static ServerBuilder server(String url) {
    ServerUrl server = SourceKinds.parseUrl(url);
    if (!server.kind().has(SourceKind.Trait.SUBSCRIBES)) {
      throw new IllegalArgumentException(
          "a dns:// server takes no subscriptions; name an llq:// or push:// server");
    }
    return new ServerBuilder(server);
  }

  /** Starts to build a client that finds each zone's servers by their SRV records. */
  public static DiscoveryBuilder discovery() {
    return new DiscoveryBuilder();
  }

  /**
   * Starts following a question in class IN, and returns at once. Subscriptions to the same
   * question share one at the server.
   *
   * @param name such as {@code Café._ipp._tcp.example.com}; a dot within a label is {@code \.}
   * @param type such as {@code PTR} or {@code TYPE65280}; {@code ANY} needs DNS Push
   * @throws IllegalArgumentException if the name or the type is malformed
   * @throws IllegalStateException if the client is closed
   */
  public Subscription subscribe(String name, String type, Listener listener) {
    Objects.requireNonNull(listener, "listener");
    int code = Type.value(type);
    if (code <= 0 || !(Type.isRR(code) || code == Type.ANY)) {
      throw new IllegalArgumentException(
          "'" + Presentation.safe(type) + "' is not a record type such as PTR, SRV, TXT or A");
    }
    Question question = Question.of(name, code);
    if (closed.get()) {
      throw new IllegalStateException("the client is closed");
    }
    AtomicBoolean ended = new AtomicBoolean();
    ListenerMailbox cursor =
        new ListenerMailbox(listener, listeners, () -> ended.get() || closed.get());
    loop.execute(() -> topics.join(question, cursor));
    return new Subscription(
        () -> {
          ended.set(true);
          loop.execute(() -> topics.leave(question, cursor));
        });
  }

  /**
   * Ends every subscription, tells the servers so, and frees the sockets. It waits for no listener.
   */
  @Override
  public void close() {
    if (closed.compareAndSet(false, true)) {
      loop.execute(topics::close);
      transport.close();
      listeners.shutdown();
    }
  }

  private void followSystemResolvers() {
    SystemResolvers system = new SystemResolvers(ResolvConf.SYSTEM);
    Runnable refresh =
        () -> {
          if (system.refresh()) {
            loop.execute(() -> topics.setResolvers(ResolvConf.literals(system.servers())));
          }
        };
    refresh.run();
    transport.repeat(SystemResolvers.REFRESH, refresh);
  }

  private static Thread listenerThread(Runnable task) {
    Thread thread = new Thread(task, "llq-listener");
    thread.setDaemon(true);
    return thread;
  }

  /** The settings of a client of one server. */
  public static final class ServerBuilder {
    private final ServerUrl server;
    private Duration checkInterval = Duration.ofSeconds(30);

    private ServerBuilder(ServerUrl server) {
      this.server = server;
    }

    /**
     * How often each question is checked with the server; 30 seconds by default. An LLQ server that
     * restarts says nothing, so this decides how soon that is mended.
     *
     * @throws IllegalArgumentException unless it is between 100 milliseconds and a day
     */
    public ServerBuilder checkInterval(Duration interval) {
      if (interval.compareTo(Duration.ofMillis(100)) < 0
          || interval.compareTo(Duration.ofDays(1)) > 0) {
        throw new IllegalArgumentException("the check interval must be between 100ms and 24h");
      }
      checkInterval = interval;
      return this;
    }

    /** Makes the client. Nothing is sent before the first subscription. */
    public LiveDns open() {
      return new LiveDns(network -> new ClientCore(network, server, checkInterval));
    }
  }

  /** The settings of a client that discovers its servers. */
  public static final class DiscoveryBuilder {
    private String resolver = "system";
    private @Nullable Path trusted;

    private DiscoveryBuilder() {}

    /**
     * {@code ADDRESS[:PORT]}, or {@code system}, the default, for those in /etc/resolv.conf, which
     * is followed as it changes.
     */
    public DiscoveryBuilder resolver(String address) {
      resolver = address;
      return this;
    }

    /** A PEM file of the authorities to trust for DNS Push, in place of the JDK's. */
    public DiscoveryBuilder trustedCertificates(Path file) {
      trusted = file;
      return this;
    }

    /**
     * Makes the client. Nothing is sent before the first subscription.
     *
     * @throws IOException if the certificates cannot be read
     * @throws IllegalArgumentException if the resolver is no address
     */
    public LiveDns open() throws IOException {
      boolean system = ResolvConf.isSystem(ResolvConf.parse(resolver));
      List<InetSocketAddress> resolvers = system ? List.of() : ResolvConf.addresses(resolver);
      if (trusted != null) {
        // Otherwise a wrong path would show only as a quiet fall back from DNS Push.
        PemFile.read(trusted).certificates();
      }
      LiveDns client = new LiveDns(network -> new ClientCore(network, resolvers, trusted));
      if (system) {
        client.followSystemResolvers();
      }
      return client;
    }
  }
}

package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.ServiceNames;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.PemFile;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.io.netty.NettyNetwork;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.discovery.ResolvConf;
import io.llqgateway.internal.source.discovery.SystemResolvers;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Follows DNS questions and DNS-SD services, at one server or wherever each zone says. Any thread
 * may use it. Its own threads do not keep the JVM alive.
 *
 * <pre>{@code
 * try (LiveDns dns = LiveDns.server("llq://192.0.2.53").open()) {
 *   dns.browse("_ipp._tcp.example.com", update -> System.out.println(update.services()));
 *   Thread.sleep(60_000);
 * }
 * }</pre>
 */
public final class LiveDns implements AutoCloseable {
  private static final int LISTENER_THREADS = 16;

  private final NettyTransport transport = NettyTransport.auto();
  private final NettyLoop loop = transport.newLoop("llq-client");
  private final AtomicBoolean closed = new AtomicBoolean();

  /** Each ends a lookup that is waiting. */
  private final Set<Runnable> aborts = ConcurrentHashMap.newKeySet();

  private final ClientCore core;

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
    core = wiring.apply(new NettyNetwork(transport, loop));
  }

  /**
   * Starts to build a client of one server.
   *
   * @param url {@code llq://HOST[:5352]} or {@code push://HOST[:853]}. After a {@code ?}, DNS Push
   *     takes {@code ca=FILE} and {@code name=NAME}, or {@code pin=SHA256}. Without a scheme it is
   *     DNS Push if it has such a parameter or port 853 or 8853, and otherwise LLQ.
   * @throws IllegalArgumentException if it is no such URL
   */
  public static ServerBuilder server(String url) {
    return new ServerBuilder(ClientUrls.parse(url));
  }

  /** Starts to build a client that finds each zone's servers by their SRV records. */
  public static DiscoveryBuilder discovery() {
    return new DiscoveryBuilder();
  }

  /**
   * Starts following a question in class IN, and returns at once. Subscriptions to the same
   * question share one at the server. If the name is an alias, the answer is its CNAME record
   * alone.
   *
   * @param name such as {@code Café._ipp._tcp.example.com}; a dot within a label is {@code \.}
   * @param type such as {@code PTR} or {@code TYPE65280}; {@code ANY} needs DNS Push
   * @throws IllegalArgumentException if the name or the type is malformed
   * @throws IllegalStateException if the client is closed
   */
  public Subscription subscribe(String name, String type, Listener listener) {
    Objects.requireNonNull(listener, "listener");
    Question question = question(name, type);
    return start(
        isClosed -> ListenerMailbox.ofRecords(listener, listeners, isClosed),
        post -> core.subscribe(question, state -> post.accept(state.map(List::of))));
  }

  /**
   * As {@link #subscribe}, but it follows up to eight aliases, and moves when one changes. The
   * answers are the CNAME records in their order, and then the records of the last name.
   */
  public Subscription follow(String name, String type, Listener listener) {
    Objects.requireNonNull(listener, "listener");
    Question question = question(name, type);
    return start(
        isClosed -> ListenerMailbox.ofRecords(listener, listeners, isClosed),
        post -> new AliasFollower(core, question, post));
  }

  /**
   * Starts following up to 1,000 instances of a DNS-SD service type (RFC 6763), and returns at
   * once. Aliases are followed.
   *
   * @param serviceType such as {@code _ipp._tcp.example.com} or {@code
   *     _color._sub._ipp._tcp.example.com}
   * @throws IllegalArgumentException if it is no such name
   * @throws IllegalStateException if the client is closed
   */
  public Subscription browse(String serviceType, ServiceListener listener) {
    Objects.requireNonNull(listener, "listener");
    DnsName name = serviceType(serviceType);
    return start(
        isClosed -> ListenerMailbox.ofServices(listener, listeners, isClosed),
        post -> new ServiceBrowser(core, name, post));
  }

  /**
   * Waits for the records that a name has now, or that the end of its aliases has. The list is
   * empty only if the server says that there are none. The name and the type are as for {@link
   * #subscribe}.
   *
   * @throws LookupException if the limit passes, or sooner if trying again would not help
   * @throws IllegalArgumentException if an argument is malformed, or the limit is not above 0 and
   *     at most a day
   * @throws IllegalStateException if the client is closed, before or during the lookup
   */
  public List<Answer> lookup(String name, String type, Duration limit)
      throws LookupException, InterruptedException {
    Question question = question(name, type);
    List<RecordSet> chain = await(limit, post -> new AliasFollower(core, question, post));
    return chain.get(chain.size() - 1).list().stream().map(Answer::new).toList();
  }

  /**
   * Waits for the usable instances that {@link #browse} would start with. It fails as {@link
   * #lookup} does.
   */
  public List<Service> lookupServices(String serviceType, Duration limit)
      throws LookupException, InterruptedException {
    DnsName name = serviceType(serviceType);
    ServiceSet found = await(limit, post -> new ServiceBrowser(core, name, post));
    return found.list();
  }

  private static Question question(String name, String type) {
    int code = Type.value(type);
    if (code <= 0 || !(Type.isRR(code) || code == Type.ANY)) {
      throw new IllegalArgumentException(
          "'" + Presentation.safe(type) + "' is not a record type such as PTR, SRV, TXT or A");
    }
    return Question.of(name, code);
  }

  private static DnsName serviceType(String text) {
    DnsName name = DnsName.parse(text);
    if (!ServiceNames.isType(name) && !ServiceNames.isSubtype(name)) {
      String example =
          ServiceNames.isInstance(name) ? name.parent().toString() : "_ipp._tcp.example.com";
      throw new IllegalArgumentException(
          "'" + name + "' is not a service type with its domain, such as " + example);
    }
    return name;
  }

  private <T> Subscription start(
      Function<BooleanSupplier, ListenerMailbox<T>> newMailbox,
      Function<Consumer<Snapshot<T>>, Cancellable> follow) {
    AtomicBoolean ended = new AtomicBoolean();
    ListenerMailbox<T> mailbox = newMailbox.apply(() -> ended.get() || closed.get());
    Runnable cancel = startOnLoop(() -> follow.apply(mailbox::post));
    return new Subscription(
        () -> {
          ended.set(true);
          cancel.run();
        });
  }

  private <T> T await(Duration limit, Function<Consumer<Snapshot<T>>, Cancellable> follow)
      throws LookupException, InterruptedException {
    if (limit.isNegative() || limit.isZero() || limit.compareTo(Duration.ofDays(1)) > 0) {
      throw new IllegalArgumentException("the time limit must be above 0 and at most 24h");
    }
    CompletableFuture<T> result = new CompletableFuture<>();
    Runnable abort = () -> result.completeExceptionally(new ClosedChannelException());
    aborts.add(abort);
    Runnable cancel = () -> {};
    try {
      cancel = startOnLoop(() -> new OneShotLookup<>(loop, limit, follow, result));
      return result.get();
    } catch (ExecutionException e) {
      if (e.getCause() instanceof LookupException failure) {
        // The trace of the loop's thread would not show the caller.
        failure.fillInStackTrace();
        throw failure;
      }
      throw new IllegalStateException("the client is closed", e);
    } finally {
      aborts.remove(abort);
      cancel.run();
    }
  }

  /** Returns what cancels the work from any thread. */
  private Runnable startOnLoop(Supplier<Cancellable> start) {
    if (closed.get()) {
      throw new IllegalStateException("the client is closed");
    }
    AtomicReference<Cancellable> work = new AtomicReference<>(Cancellable.NONE);
    loop.execute(() -> work.set(start.get()));
    return () -> loop.execute(() -> work.getAndSet(Cancellable.NONE).cancel());
  }

  /**
   * Ends every subscription and lookup, tells the servers so, and frees the sockets. It waits for
   * no listener.
   */
  @Override
  public void close() {
    if (closed.compareAndSet(false, true)) {
      aborts.forEach(Runnable::run);
      loop.execute(core::close);
      transport.close();
      listeners.shutdown();
    }
  }

  private void followSystemResolvers() {
    SystemResolvers system = new SystemResolvers(ResolvConf.SYSTEM);
    Runnable refresh =
        () -> {
          if (system.refresh()) {
            loop.execute(() -> core.setResolvers(ResolvConf.literals(system.servers())));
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

package io.llqgateway.internal.server;

import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.feed.FeedHub;
import io.llqgateway.internal.answers.feed.FeedStatus;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.clients.ClientDirectory;
import io.llqgateway.internal.server.connection.DeliveryMeters;
import io.llqgateway.internal.server.connection.Frontend;
import io.llqgateway.internal.server.llq.LlqContext;
import io.llqgateway.internal.server.llq.LlqJournal;
import io.llqgateway.internal.server.llq.LlqServer;
import io.llqgateway.internal.server.llq.state.SavedState;
import io.llqgateway.internal.server.push.PushServer;
import io.llqgateway.internal.server.query.AdvertisedPorts;
import io.llqgateway.internal.server.query.Forwarder;
import io.llqgateway.internal.server.query.QueryServer;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.GatewayIdentity;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.llqgateway.internal.upstream.Upstreams;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The gateway without its sockets, threads and clock. The core loop owns the feeds and the
 * upstreams; each serving loop owns its clients. In the simulation they all run in one thread.
 */
public final class Gateway {
  private final Loop coreLoop;
  private final List<Loop> loops;
  private final GatewayContext gateway;
  private final Upstreams upstreams;
  private final LlqJournal journal;
  private final SavedState saved;
  private final Forwarder forwarder;
  private final FeedHub feeds;
  private final List<LlqServer> llqServers = new ArrayList<>();
  private final List<Dispatcher> dispatchers = new ArrayList<>();
  private final ClientDirectory clients;
  private volatile @Nullable BoundSockets sockets;

  /**
   * Builds the gateway, which does nothing until {@link #start}.
   *
   * @param recentSetups how many handshakes each loop remembers; a power of two
   */
  public Gateway(
      Loop coreLoop,
      List<? extends Loop> servingLoops,
      GatewayContext gateway,
      Upstreams upstreams,
      LlqJournal journal,
      SavedState saved,
      int recentSetups) {
    this.coreLoop = coreLoop;
    this.loops = List.copyOf(servingLoops);
    this.gateway = gateway;
    this.upstreams = upstreams;
    this.journal = journal;
    this.saved = saved;
    AnswerStore store = new AnswerStore(gateway, coreLoop);
    feeds = new FeedHub(coreLoop, gateway, upstreams, upstreams::coverage, store);
    forwarder = new Forwarder(coreLoop, gateway, upstreams, store, feeds, () -> sockets().ports());
    DeliveryMeters llqMeters = new DeliveryMeters(gateway.meters(), "llq");
    upstreams.setIdentity(this::identity);
    DeliveryMeters pushMeters = new DeliveryMeters(gateway.meters(), "push");
    LlqRelay relay = new LlqRelay(loops, llqServers, this::sockets, gateway.rejections());
    for (int i = 0; i < loops.size(); i++) {
      Loop loop = loops.get(i);
      LlqContext context =
          new LlqContext(i, loop, gateway, feeds, store, journal, llqMeters, loop.nowNanos());
      LlqServer llq = new LlqServer(context, saved.secret(), saved.clockMillis(), recentSetups);
      PushServer push = new PushServer(loop, gateway, feeds, pushMeters);
      QueryServer queries = new QueryServer(loop, gateway, store, forwarder, upstreams);
      llqServers.add(llq);
      dispatchers.add(
          new Dispatcher(i, loop, gateway, new Dispatcher.Servers(llq, push, queries), relay));
    }
    clients = new ClientDirectory(dispatchers.stream().map(Dispatcher::clients).toList());
  }

  private GatewayIdentity identity() {
    AdvertisedPorts ports = sockets().ports();
    return new GatewayIdentity(
        gateway.get(Options.ADVERTISE).orElse(null), ports.llq(), ports.push());
  }

  private BoundSockets sockets() {
    return Objects.requireNonNull(sockets, "the gateway has not started");
  }

  /** One for each serving loop, in their order. */
  public List<Frontend> frontends() {
    return List.copyOf(dispatchers);
  }

  /** Resumes the saved LLQs. Once the future completes, the sockets may start to read. */
  public CompletableFuture<Void> start(BoundSockets bound) {
    sockets = bound;
    LlqResumption resumption = new LlqResumption(saved, bound, journal);
    return onEachLoop(i -> resumption.resume(i, llqServers.get(i), gateway.admission()));
  }

  /** Applies settings that have been reloaded. Call it on the core loop. */
  public void reconfigure() {
    upstreams.reconfigure();
    forwarder.reconfigure();
  }

  /** Asks connected clients to leave and starts no more LLQs. UDP LLQs are still served. */
  public CompletableFuture<Void> drain() {
    return onEachLoop(i -> dispatchers.get(i).drain());
  }

  /** Cancels every upstream subscription. */
  public CompletableFuture<Void> stop() {
    return CompletableFuture.runAsync(feeds::stop, coreLoop::execute);
  }

  public CompletableFuture<List<UpstreamStatus>> upstreamStatus() {
    return CompletableFuture.supplyAsync(upstreams::status, coreLoop::execute);
  }

  /** Any thread may iterate over the result. */
  public Iterable<FeedStatus> feedStatus() {
    return feeds.statuses();
  }

  public ClientDirectory clients() {
    return clients;
  }

  private CompletableFuture<Void> onEachLoop(IntConsumer task) {
    return CompletableFuture.allOf(
        IntStream.range(0, loops.size())
            .mapToObj(i -> CompletableFuture.runAsync(() -> task.accept(i), loops.get(i)::execute))
            .toArray(CompletableFuture<?>[]::new));
  }
}

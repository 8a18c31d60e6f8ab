package io.llqgateway.internal.upstream;

import io.llqgateway.internal.discovery.DiscoverySource;
import io.llqgateway.internal.discovery.Endpoint;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.failover.Callbacks;
import io.llqgateway.internal.failover.Carrier;
import io.llqgateway.internal.failover.Follower;
import io.llqgateway.internal.failover.LoopProbes;
import io.llqgateway.internal.failover.Pacer;
import io.llqgateway.internal.failover.Planner;
import io.llqgateway.internal.feed.Coverage;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.limits.Policy;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.wire.DnsMessage;
import io.llqgateway.internal.wire.DnsName;
import io.llqgateway.internal.wire.Header;
import io.llqgateway.internal.wire.Question;
import io.llqgateway.internal.zone.TsigKey;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * Chooses the servers for each question and request: the upstreams of the longest configured zone,
 * or else the resolver and what it helps to discover.
 */
public final class Router implements Upstreams {
  /** Twice what one client may have waiting by default. */
  private static final int ACTIVE_REQUESTS_PER_SERVER = 512;

  private static final Group NOBODY = new Group(List.of(), false);
  private static final Planner.Plan UNCOVERED =
      new Planner.Plan(
          List.of(), new Loss(Loss.Kind.REFUSED, "no upstream can follow this question"));

  private final Context context;
  private final Supplier<UpstreamFiles> files;
  private final Pacer pacer;
  private final Requests requests;
  private final DnsExchange clientsExchange;
  private final FirstLookups firstLookups;
  private final DiscoverySource discovery;
  private final Carrier discovered;
  private final Planner planner = new Routing();
  private final Set<Follower> followers = new LinkedHashSet<>();
  private final Set<DnsName> changedZones = new HashSet<>();
  private Map<Upstream.Definition, Upstream> upstreams = Map.of();
  private Map<DnsName, Group> groups = Map.of();
  private Group resolvers = NOBODY;
  private volatile Routes routes;
  private boolean started;

  /**
   * Any thread may construct it.
   *
   * @param files gives what {@link UpstreamFiles#read} returned for the current settings
   */
  public Router(
      Network network, DnsExchange exchange, Policy policy, Supplier<UpstreamFiles> files) {
    this(network, exchange, policy, files, new SourceFactory(network));
  }

  Router(
      Network network,
      DnsExchange exchange,
      Policy policy,
      Supplier<UpstreamFiles> files,
      SourceFactory sources) {
    this.context = new Context(network, exchange, policy, sources);
    this.files = files;
    this.pacer = new Pacer(context.loop);
    // Clients' requests have their own sockets and queues, so that they cannot starve the feeds.
    this.clientsExchange = new DnsClient(network, ACTIVE_REQUESTS_PER_SERVER);
    this.requests = new Requests(context, clientsExchange);
    this.firstLookups = new FirstLookups(context.loop);
    Requests lookups = new Requests(context, exchange);
    this.routes = new Routes(policy.settings().get());
    this.discovery =
        new DiscoverySource(
            context.loop,
            exchange,
            (query, callback) ->
                firstLookups.after(
                    () -> resolvers, group -> lookups.forward(group, query, callback)),
            new GatewayRules(context),
            sources,
            context.probes);
    this.discovered = new Carrier(() -> discovery, () -> {});
    discovered.retain();
    context.loop.execute(this::start);
  }

  @Override
  public Coverage coverage(Question question) {
    return routes.coverage(question);
  }

  @Override
  public boolean canForward(DnsName name) {
    return routes.canForward(name);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    start();
    Follower follower = new Follower(question, listener, planner, pacer);
    followers.add(follower);
    follower.start();
    return follower;
  }

  @Override
  public Cancellable forward(DnsMessage query, DnsExchange.Callback<DnsMessage> callback) {
    start();
    DnsName name = query.questions().get(0).name();
    if (LoopProbes.isProbe(name)) {
      if (context.probes.cameBack(name)) {
        return Callbacks.failLater(context.loop, callback, "the query has come round a loop");
      }
      // A probe directly under the root is meant for the resolver itself.
      if (routes.zoneOf(name) == null && name.labelCount() > 1) {
        return discovery.passProbe(query, callback);
      }
    }
    return firstLookups.after(
        () -> groupOf(name), group -> requests.forward(group, query, callback));
  }

  @Override
  public Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback) {
    start();
    Runnable check = () -> concerning(name).forEach(upstream -> checkNow(upstream, name));
    return firstLookups.after(
        () -> groupOf(name),
        group -> requests.relay(group, name, request, overStream, check, callback));
  }

  @Override
  public byte @Nullable [] notified(IpEndpoint from, DnsMessage notify, byte[] bytes) {
    start();
    if (notify.questions().size() != 1) {
      return null;
    }
    Question question = notify.questions().get(0);
    TsigKey signer = null;
    boolean accepted = false;
    for (Upstream upstream : concerning(question.name())) {
      TsigKey key = upstream.key();
      boolean signed = key != null && notify.isSigned() && key.verifies(bytes, context.loop);
      if (signed || upstream.servers().stream().anyMatch(server -> server.isAt(from))) {
        signer = signed ? key : signer;
        accepted = true;
        context
            .meters
            .observer(upstream.spec().url().scheme())
            .count(SourceObserver.Activity.NOTIFY);
        checkNow(upstream, question.name());
      }
    }
    if (!accepted) {
      return null;
    }
    int flags = Header.responseFlags(notify.flags(), Rcode.NOERROR) | Header.AA;
    byte[] response = DnsMessage.of(notify.id(), flags, question, null).toBytes();
    return signer == null ? response : signer.signResponse(bytes, response, context.loop);
  }

  @Override
  public void reconfigure() {
    started = true;
    Settings settings = context.policy.settings().get();
    UpstreamFiles read = files.get();
    Map<Upstream.Definition, Upstream> next = new LinkedHashMap<>();
    Map<DnsName, List<Upstream>> byZone = new HashMap<>();
    List<Upstream> configured = new ArrayList<>();
    List<Upstream> resolving = new ArrayList<>();
    for (Upstream.Definition definition : Upstream.Definition.all(settings, read)) {
      Upstream kept = upstreams.get(definition);
      Upstream upstream =
          kept != null ? kept : new Upstream(context, definition, read, this::changed);
      next.put(definition, upstream);
      (definition.resolver() ? resolving : configured).add(upstream);
    }
    configured.forEach(
        each -> byZone.computeIfAbsent(each.spec().zone(), zone -> new ArrayList<>()).add(each));
    boolean hashed = settings.get(Options.UPSTREAM_POLICY) == Options.UpstreamPolicy.HASH;
    groups = new HashMap<>();
    byZone.forEach((zone, members) -> groups.put(zone, new Group(members, hashed)));
    resolvers = new Group(resolving, false);
    routes = new Routes(settings);
    replaceUpstreams(next);
    context.meters.show(configured);
    followers.forEach(Follower::reviewSoon);
    discovery.reconfigure();
    firstLookups.review();
  }

  @Override
  public List<UpstreamStatus> status() {
    start();
    List<UpstreamStatus> all = new ArrayList<>();
    upstreams.values().forEach(upstream -> all.addAll(upstream.status()));
    for (DiscoverySource.Server server : discovery.servers()) {
      Endpoint at = server.endpoint();
      UpstreamStatus.State state =
          server.failing() ? UpstreamStatus.State.DOWN : UpstreamStatus.State.UP;
      all.add(
          new UpstreamStatus(
              server.zone(),
              at.url(),
              at.address().toString(),
              true,
              state,
              server.questions(),
              ""));
    }
    return all;
  }

  @Override
  public void close() {
    started = true;
    List.copyOf(followers).forEach(Follower::close);
    discovery.close();
    clientsExchange.close();
    groups = Map.of();
    resolvers = NOBODY;
    replaceUpstreams(Map.of());
  }

  private void start() {
    if (!started) {
      reconfigure();
    }
  }

  private void replaceUpstreams(Map<Upstream.Definition, Upstream> next) {
    upstreams.forEach(
        (definition, upstream) -> {
          if (!next.containsKey(definition)) {
            upstream.retire();
          }
        });
    upstreams = next;
  }

  private Group groupOf(DnsName name) {
    DnsName zone = routes.zoneOf(name);
    return zone == null ? resolvers : groups.getOrDefault(zone, NOBODY);
  }

  /** The configured upstreams that may follow names of the zone: those above it and within it. */
  private List<Upstream> concerning(DnsName zone) {
    return upstreams.values().stream()
        .filter(each -> !resolvers.upstreams().contains(each))
        .filter(each -> zone.isUnder(each.spec().zone()) || each.spec().zone().isUnder(zone))
        .toList();
  }

  private static void checkNow(Upstream upstream, DnsName zone) {
    upstream.servers().forEach(server -> server.checkNow(zone));
  }

  // Many servers may change at once, and one pass over the questions does for them all.
  private void changed(Upstream upstream) {
    if (changedZones.isEmpty()) {
      context.loop.execute(this::reviewChangedZones);
    }
    changedZones.add(upstream.spec().zone());
  }

  private void reviewChangedZones() {
    for (Follower follower : followers) {
      if (changedZones.contains(routes.zoneOf(follower.question().name()))) {
        follower.reviewSoon();
      }
    }
    changedZones.clear();
    firstLookups.review();
  }

  private final class Routing implements Planner {
    @Override
    public Plan plan(Follower follower) {
      if (coverage(follower.question()) != Coverage.COVERED) {
        return UNCOVERED;
      }
      Group group = groups.get(routes.zoneOf(follower.question().name()));
      return group != null ? group.plan(follower) : new Plan(List.of(discovered), null);
    }

    @Override
    public void observed(Follower follower, Carrier carrier, Sign sign) {
      if (!carrier.equals(discovered)) {
        groupOf(follower.question().name())
            .servers()
            .forEach(server -> server.observed(follower, carrier, sign));
      }
    }

    @Override
    public void closed(Follower follower) {
      followers.remove(follower);
    }
  }
}

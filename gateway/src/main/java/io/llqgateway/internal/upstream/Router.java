package io.llqgateway.internal.upstream;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.LinkedMembers;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.LinkZones;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.GatewayIdentity;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceFactory;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.source.ZoneVersion;
import io.llqgateway.internal.source.discovery.DiscoveredEndpoint;
import io.llqgateway.internal.source.discovery.DiscoverySource;
import io.llqgateway.internal.source.failover.FailoverScheduler;
import io.llqgateway.internal.source.failover.FailoverWatch;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.failover.SourceSelector;
import io.llqgateway.internal.source.zone.ZoneSource;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Chooses the servers for each question and request: the upstreams of the longest configured zone,
 * or else the resolver and what it helps to discover.
 */
public final class Router implements Upstreams {

  private static final ZoneUpstreams NOBODY = new ZoneUpstreams(List.of(), false);
  static final SourceSelector.Plan UNCOVERED =
      new SourceSelector.Plan(
          List.of(),
          new SourceOutage(SourceOutage.Kind.REFUSED, "no upstream can follow this question"));

  private final RouterContext context;
  private final Supplier<UpstreamFiles> files;
  private final FailoverScheduler scheduler;
  private final RequestRouter requests;
  final AwaitingAddressQueue awaitingAddress;
  final DiscoverySource discovery;
  final CachedZones cachedZones;
  final ServedLinks links;
  private final ChildZones childZones;
  final SharedSource discovered;
  private final SourceSelector selector = new Routing();
  private final LinkedMembers<FailoverWatch> failovers = new LinkedMembers<>();
  private final Set<DnsName> changedZones = new HashSet<>();
  private Map<Upstream.Definition, Upstream> upstreams = Map.of();
  private volatile Map<DnsName, ZoneUpstreams> groups = Map.of();
  private volatile ZoneUpstreams resolvers = NOBODY;
  private volatile ZoneTable routes;
  private boolean started;

  /**
   * Any thread may construct it.
   *
   * @param files gives what {@link UpstreamFiles#read} returned for the current settings
   */
  public Router(
      Network network, DnsClient exchange, GatewayContext gateway, Supplier<UpstreamFiles> files) {
    this(network, exchange, gateway, files, SourceKind::create);
  }

  Router(
      Network network,
      DnsClient exchange,
      GatewayContext gateway,
      Supplier<UpstreamFiles> files,
      SourceFactory sources) {
    this.context = new RouterContext(network, exchange, gateway, sources);
    this.files = files;
    this.links = new ServedLinks(context);
    this.scheduler = new FailoverScheduler(context.loop);
    this.cachedZones = new CachedZones(this, context.loop);
    this.childZones = new ChildZones(this, context.loop, scheduler);
    this.requests = new RequestRouter(this, context);
    this.awaitingAddress = new AwaitingAddressQueue(context.loop);
    UpstreamForwarder lookups = new UpstreamForwarder(context, exchange);
    this.routes = new ZoneTable(gateway.settings().get());
    this.discovery =
        new DiscoverySource(
            context.environment,
            (query, callback) ->
                awaitingAddress.after(
                    () -> resolvers, group -> lookups.forward(group, query, callback)),
            new GatewayDiscoveryRules(context),
            sources,
            context.probes);
    this.discovered = new SharedSource(ZoneSource.KIND, null, () -> discovery, () -> {});
    discovered.retain();
    context.loop.execute(this::start);
  }

  @Override
  public Coverage coverage(Question question) {
    return routes.coverage(question, routingName(question));
  }

  @Override
  public boolean canForward(DnsName name) {
    return routes.canForward(name);
  }

  @Override
  public boolean isOwnZone(DnsName name) {
    return routes.isOnLink(name);
  }

  @Override
  public void setIdentity(Supplier<GatewayIdentity> identity) {
    links.setIdentity(identity);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    start();
    FailoverWatch failover = new FailoverWatch(question, listener, selector, scheduler);
    failovers.add(failover);
    failover.start();
    return failover;
  }

  @Override
  public Cancellable forward(DnsMessage query, DnsExchange.Callback<UpstreamReply> callback) {
    start();
    return requests.forward(query, 0, callback);
  }

  @Override
  public Cancellable forward(
      DnsMessage query, int oldReplies, DnsExchange.Callback<UpstreamReply> callback) {
    start();
    return requests.forward(query, oldReplies, callback);
  }

  @Override
  public Cancellable forwardDelegated(
      DnsMessage query, int oldReplies, DnsExchange.Callback<UpstreamReply> callback) {
    start();
    return requests.forwardDelegated(query, oldReplies, callback);
  }

  @Override
  public Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback) {
    start();
    return requests.relay(name, request, overStream, callback);
  }

  @Override
  public byte @Nullable [] notified(IpEndpoint from, DnsMessage notify, byte[] bytes) {
    start();
    return requests.notified(from, notify, bytes);
  }

  @Override
  public DirectForwarder directFrom(Loop loop) {
    return requests.directFrom(loop);
  }

  @Override
  public void onZoneChange(Consumer<ZoneChange> listener) {
    cachedZones.setListener(listener);
  }

  @Override
  public void reconfigure() {
    started = true;
    Settings settings = context.gateway.settings().get();
    UpstreamFiles read = files.get();
    Map<Upstream.Definition, Upstream> next = new LinkedHashMap<>();
    Map<DnsName, List<Upstream>> byZone = new HashMap<>();
    List<Upstream> configured = new ArrayList<>();
    List<Upstream> resolving = new ArrayList<>();
    for (Upstream.Definition definition : Upstream.Definition.all(settings, read)) {
      Upstream kept = upstreams.get(definition);
      Upstream upstream = kept != null ? kept : new Upstream(context, definition, this::changed);
      next.put(definition, upstream);
      (definition.resolver() ? resolving : configured).add(upstream);
    }
    configured.forEach(
        each -> byZone.computeIfAbsent(each.spec().zone(), zone -> new ArrayList<>()).add(each));
    boolean hashed = settings.get(Options.UPSTREAM_POLICY) == Options.UpstreamPolicy.HASH;
    Map<DnsName, ZoneUpstreams> grouped = new HashMap<>();
    byZone.forEach((zone, members) -> grouped.put(zone, new ZoneUpstreams(members, hashed)));
    groups = grouped;
    boolean newResolvers = !resolving.equals(resolvers.upstreams());
    resolvers = new ZoneUpstreams(resolving, false);
    routes = new ZoneTable(settings);
    if (!List.copyOf(next.keySet()).equals(List.copyOf(upstreams.keySet()))) {
      cachedZones.reset();
    }
    replaceUpstreams(next);
    links.serve(LinkZones.of(settings.get(Options.UPSTREAM)));
    context.meters.show(next.values(), links.all());
    childZones.replanAll();
    for (FailoverWatch failover : failovers) {
      // The operator has chosen the new servers, so their serials need not follow the old ones'.
      failover.forgetUnlessFrom(
          last ->
              groupOf(routingName(failover.question())).servers().stream()
                  .anyMatch(
                      server -> server.owns(last) || last.isSameServer(server.sharedSource())));
      failover.replanSoon();
    }
    discovery.reconfigure();
    if (newResolvers) {
      discovery.resolversChanged();
    }
    awaitingAddress.releaseReady();
  }

  @Override
  public List<UpstreamStatus> status() {
    start();
    List<UpstreamStatus> all = new ArrayList<>();
    upstreams.values().forEach(upstream -> all.addAll(upstream.status()));
    all.addAll(links.status());
    for (DiscoverySource.Server server : discovery.servers()) {
      DiscoveredEndpoint at = server.endpoint();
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
              "",
              FollowMethod.SUBSCRIPTION.label(),
              FollowMethod.SUBSCRIPTION.delay(Duration.ZERO)));
    }
    return all;
  }

  @Override
  public void close() {
    started = true;
    failovers.toList().forEach(FailoverWatch::close);
    cachedZones.reset();
    discovery.close();
    requests.close();
    groups = Map.of();
    resolvers = NOBODY;
    replaceUpstreams(Map.of());
    links.serve(List.of());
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

  @Override
  public @Nullable DnsName zoneOf(DnsName name) {
    return routes.zoneOf(name);
  }

  @Nullable ZoneUpstreams groupAt(DnsName zone) {
    return groups.get(zone);
  }

  ZoneUpstreams resolvers() {
    return resolvers;
  }

  boolean hasResolver() {
    return !context.gateway.get(Options.RESOLVER).isEmpty();
  }

  ZoneUpstreams groupOf(DnsName name) {
    DnsName zone = routes.zoneOf(name);
    return zone == null ? resolvers : groups.getOrDefault(zone, NOBODY);
  }

  /** The configured upstreams that may follow names of the zone: those above it and within it. */
  List<Upstream> concerning(DnsName zone) {
    return upstreams.values().stream()
        .filter(each -> !resolvers.upstreams().contains(each))
        .filter(each -> zone.isUnder(each.spec().zone()) || each.spec().zone().isUnder(zone))
        .toList();
  }

  // Many servers may change at once, and one pass over the questions does for them all.
  private void changed(Upstream upstream) {
    if (changedZones.isEmpty()) {
      context.loop.execute(this::replanChangedZones);
    }
    changedZones.add(upstream.spec().zone());
  }

  private void replanChangedZones() {
    childZones.replanAll();
    cachedZones.serversChanged();
    for (FailoverWatch failover : failovers) {
      if (changedZones.contains(routeOf(failover.question()))) {
        failover.replanSoon();
      }
    }
    changedZones.clear();
    awaitingAddress.releaseReady();
  }

  private final class Routing implements SourceSelector {
    @Override
    public Plan plan(FailoverWatch failover) {
      if (coverage(failover.question()) != Coverage.COVERED) {
        return UNCOVERED;
      }
      DnsName zone = routeOf(failover.question());
      ServedLinks.Served link = links.at(zone);
      if (link != null) {
        return new Plan(List.of(link.shared()), null);
      }
      ZoneUpstreams group = groups.get(zone);
      return group != null ? group.plan(failover) : new Plan(List.of(discovered), null);
    }

    @Override
    public void observed(FailoverWatch failover, SharedSource sharedSource, Outcome outcome) {
      if (!sharedSource.equals(discovered)) {
        groupOf(routingName(failover.question()))
            .servers()
            .forEach(server -> server.observed(failover, sharedSource, outcome));
      }
    }

    @Override
    public @Nullable Source childZone(FailoverWatch failover, SharedSource parent, DnsName cut) {
      DnsName name = routingName(failover.question());
      DnsName zone = routes.zoneOf(name);
      return zone == null || !name.isUnder(cut) ? null : childZones.below(zone, parent, cut);
    }

    @Override
    public @Nullable Cancellable askVersion(
        FailoverWatch failover,
        SharedSource at,
        boolean urgent,
        Consumer<@Nullable ZoneVersion> callback) {
      DnsName name = routingName(failover.question());
      List<UpstreamServer> servers = zoneOf(name) == null ? List.of() : groupOf(name).servers();
      UpstreamServer server =
          servers.size() < 2
              ? null
              : servers.stream()
                  .filter(each -> each.sharedSource().equals(at))
                  .findFirst()
                  .orElse(null);
      return server == null ? null : server.askVersion(name, urgent, callback);
    }

    @Override
    public boolean isDown(FailoverWatch failover, SharedSource sharedSource) {
      return groupOf(routingName(failover.question())).isDown(sharedSource);
    }

    @Override
    public DnsName countedZone(FailoverWatch failover) {
      return Objects.requireNonNullElse(routeOf(failover.question()), DnsName.ROOT);
    }

    @Override
    public void closed(FailoverWatch failover) {
      failovers.remove(failover);
    }
  }
}

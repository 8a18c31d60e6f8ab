package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.UpstreamSpec;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.failover.ServerLookup;
import io.llqgateway.internal.source.zone.ZoneSource;
import java.time.Duration;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One configured URL for one zone, with a {@link UpstreamServer} for each address of its host. */
final class Upstream {
  private static final Logger LOG = LoggerFactory.getLogger(Upstream.class);
  private static final Duration FIRST_LOOKUP_RETRY = Duration.ofSeconds(1);
  private static final Duration LOOKUP_INTERVAL = Duration.ofSeconds(10);

  /**
   * Everything that an upstream is made from. A reload keeps those whose definition is the same.
   */
  record Definition(
      UpstreamSpec spec,
      boolean resolver,
      Duration check,
      Duration poll,
      Duration recheck,
      @Nullable TsigKey key) {
    /** The configured upstreams in order, and then the resolvers. */
    static Set<Definition> all(Settings settings, UpstreamFiles files) {
      Duration check = settings.get(Options.CHECK_INTERVAL);
      Duration poll = settings.get(Options.POLL_INTERVAL);
      Duration recheck = settings.get(Options.RECHECK_INTERVAL);
      Set<Definition> all = new LinkedHashSet<>();
      for (UpstreamSpec spec : settings.get(Options.UPSTREAM)) {
        if (spec.url().link() == null) {
          all.add(new Definition(spec, false, check, poll, recheck, files.key(spec.url())));
        }
      }
      for (HostPort host : files.resolvers(settings.get(Options.RESOLVER))) {
        ServerUrl url = new ServerUrl(ZoneSource.KIND, host);
        all.add(
            new Definition(new UpstreamSpec(DnsName.ROOT, url), true, check, poll, recheck, null));
      }
      return all;
    }

    String label() {
      return resolver ? "resolver " + spec.url().server() : spec.url().toString();
    }
  }

  private final RouterContext context;
  private final Definition definition;
  private final ServerLookup lookup;
  private final Consumer<Upstream> changed;
  private final Alarm nextLookup;
  private volatile List<UpstreamServer> servers = List.of();

  private boolean retired;

  /** {@code changed} is called when the servers, or their order of preference, have changed. */
  Upstream(RouterContext context, Definition definition, Consumer<Upstream> changed) {
    this.context = context;
    this.definition = definition;
    this.changed = changed;
    this.lookup = new ServerLookup(context.environment.network(), spec().url());
    this.nextLookup = new Alarm(context.loop, () -> lookup.lookUp(this::lookedUp));
    servers = lookup.targets().stream().map(this::serverAt).toList();
    if (servers.isEmpty()) {
      lookup.lookUp(this::lookedUp);
    }
  }

  UpstreamSpec spec() {
    return definition.spec();
  }

  String label() {
    return definition.label();
  }

  @Nullable TsigKey key() {
    return definition.key();
  }

  /** Any thread may call. */
  List<UpstreamServer> servers() {
    return servers;
  }

  /** Why it has no servers; null if it has some, or if the first lookup is under way. */
  @Nullable SourceOutage unavailableReason() {
    return lookup.outage();
  }

  boolean awaitsFirstLookup() {
    return servers.isEmpty() && lookup.failures() == 0;
  }

  List<UpstreamStatus> status() {
    if (!servers.isEmpty()) {
      return servers.stream().map(UpstreamServer::status).toList();
    }
    SourceOutage unavailableReason = unavailableReason();
    UpstreamStatus.State state =
        unavailableReason == null ? UpstreamStatus.State.UNKNOWN : UpstreamStatus.State.DOWN;
    String detail = unavailableReason == null ? "" : unavailableReason.reason();
    return List.of(
        new UpstreamStatus(spec().zone(), definition.label(), "", false, state, 0, detail));
  }

  void checkNow(DnsName name) {
    servers.forEach(server -> server.checkNow(name));
  }

  void retire() {
    retired = true;
    nextLookup.cancel();
    servers.forEach(UpstreamServer::retire);
  }

  private void lookedUp() {
    if (retired) {
      return;
    }
    int failures = lookup.failures();
    Duration interval = Collections.min(List.of(LOOKUP_INTERVAL, definition.check()));
    nextLookup.setIn(
        new Backoff(failures > 0 ? FIRST_LOOKUP_RETRY : interval, interval)
            .jitteredNanos(context.loop, failures));
    if (failures == 1) {
      LOG.warn("cannot look up {}; keeping {} known addresses", definition.label(), servers.size());
    }
    List<UpstreamServer> before = servers;
    servers = lookup.targets().stream().map(this::serverAt).toList();
    before.stream().filter(each -> !servers.contains(each)).forEach(UpstreamServer::retire);
    if (!servers.equals(before) || (servers.isEmpty() && failures == 1)) {
      changed.accept(this);
    }
  }

  private UpstreamServer serverAt(ServerLookup.Target target) {
    return servers.stream()
        .filter(each -> each.target().equals(target))
        .findFirst()
        .orElseGet(
            () -> new UpstreamServer(context, definition, target, () -> changed.accept(this)));
  }
}

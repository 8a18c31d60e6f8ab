package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.UpstreamSpec;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.zone.TsigKey;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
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
  private static final int MAX_ADDRESSES = 256;

  /**
   * Everything that an upstream is made from. A reload keeps those whose definition is the same.
   */
  record Definition(
      UpstreamSpec spec, boolean resolver, Duration check, Duration poll, String keyDigest) {
    /** The configured upstreams in order, and then the resolvers. */
    static Set<Definition> all(Settings settings, UpstreamFiles files) {
      Duration check = settings.get(Options.CHECK_INTERVAL);
      Duration poll = settings.get(Options.POLL_INTERVAL);
      Set<Definition> all = new LinkedHashSet<>();
      for (UpstreamSpec spec : settings.get(Options.UPSTREAM)) {
        all.add(new Definition(spec, false, check, poll, files.keyDigest(spec.url())));
      }
      for (HostPort host : settings.get(Options.RESOLVER).map(files::resolvers).orElse(List.of())) {
        ServerUrl url = new ServerUrl(ServerUrl.Scheme.DNS, host, null, null, null, null, null);
        all.add(new Definition(new UpstreamSpec(DnsName.ROOT, url), true, check, poll, ""));
      }
      return all;
    }

    String label() {
      return resolver ? "resolver " + spec.url().server() : spec.url().toString();
    }
  }

  private final RouterContext context;
  private final Definition definition;
  private final UpstreamFiles files;
  private final Consumer<Upstream> changed;
  private final Alarm nextLookup;
  private volatile List<UpstreamServer> servers = List.of();
  private List<InetSocketAddress> addresses = List.of();
  private @Nullable InetSocketAddress dns;
  private int failedLookups;
  private boolean retired;

  /** The listener hears when the servers, or their order of preference, have changed. */
  Upstream(
      RouterContext context,
      Definition definition,
      UpstreamFiles files,
      Consumer<Upstream> changed) {
    this.context = context;
    this.definition = definition;
    this.files = files;
    this.changed = changed;
    this.nextLookup = new Alarm(context.loop, this::lookUp);
    ServerUrl url = definition.spec().url();
    InetSocketAddress literal = url.server().literal();
    dns = url.dns() == null ? null : url.dns().literal();
    if (literal != null && (url.dns() == null || dns != null)) {
      servers = List.of(newServer(literal));
    } else {
      lookUp();
    }
  }

  UpstreamSpec spec() {
    return definition.spec();
  }

  @Nullable TsigKey key() {
    return files.key(spec().url());
  }

  /** Any thread may call. */
  List<UpstreamServer> servers() {
    return servers;
  }

  /** Why it has no servers; null if it has some, or if the first lookup is under way. */
  @Nullable SourceOutage unavailableReason() {
    HostPort unknown = addresses.isEmpty() ? spec().url().server() : spec().url().dns();
    return servers.isEmpty() && failedLookups > 0 && unknown != null
        ? new SourceOutage(
            SourceOutage.Kind.UNREACHABLE, "no address was found for " + unknown.host())
        : null;
  }

  boolean awaitsFirstLookup() {
    return servers.isEmpty() && failedLookups == 0;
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

  void retire() {
    retired = true;
    nextLookup.cancel();
    servers.forEach(UpstreamServer::retire);
  }

  private void lookUp() {
    HostPort dnsHost = spec().url().dns();
    resolve(
        spec().url().server(),
        found -> {
          if (dnsHost == null) {
            lookedUp(found, List.of());
          } else {
            resolve(dnsHost, foundDns -> lookedUp(found, foundDns));
          }
        });
  }

  private void resolve(HostPort host, Consumer<List<InetSocketAddress>> callback) {
    context.network.resolve(
        host.host(),
        found -> {
          if (!retired) {
            // Resolvers rotate their answers, and a rotation is no reason to move.
            callback.accept(
                found.stream()
                    .map(each -> IpEndpoint.of(each, host.port()))
                    .distinct()
                    .sorted(
                        Comparator.<IpEndpoint, Boolean>comparing(each -> !each.isIpv4())
                            .thenComparingLong(IpEndpoint::high)
                            .thenComparingLong(IpEndpoint::low))
                    .limit(MAX_ADDRESSES)
                    .map(IpEndpoint::toSocketAddress)
                    .toList());
          }
        });
  }

  private void lookedUp(List<InetSocketAddress> found, List<InetSocketAddress> foundDns) {
    boolean needsDns = spec().url().dns() != null;
    boolean failed = found.isEmpty() || (needsDns && foundDns.isEmpty());
    failedLookups = failed ? failedLookups + 1 : 0;
    Duration interval = Collections.min(List.of(LOOKUP_INTERVAL, definition.check()));
    nextLookup.setIn(
        Backoff.nanos(
            context.loop, failed ? FIRST_LOOKUP_RETRY : interval, failedLookups, interval));
    if (failedLookups == 1) {
      LOG.warn("cannot look up {}; keeping {} known addresses", definition.label(), servers.size());
    }
    addresses = found.isEmpty() ? addresses : found;
    boolean dnsMoved = !foundDns.isEmpty() && (dns == null || !foundDns.contains(dns));
    dns = dnsMoved ? foundDns.get(0) : dns;
    List<UpstreamServer> before = servers;
    if (!needsDns || dns != null) {
      servers =
          addresses.stream().map(each -> dnsMoved ? newServer(each) : serverAt(each)).toList();
      before.stream().filter(each -> !servers.contains(each)).forEach(UpstreamServer::retire);
    }
    if (!servers.equals(before) || (servers.isEmpty() && failedLookups == 1)) {
      changed.accept(this);
    }
  }

  private UpstreamServer serverAt(InetSocketAddress address) {
    return servers.stream()
        .filter(each -> each.direct().address().equals(address))
        .findFirst()
        .orElseGet(() -> newServer(address));
  }

  private UpstreamServer newServer(InetSocketAddress address) {
    return new UpstreamServer(context, definition, files, address, dns, () -> changed.accept(this));
  }
}

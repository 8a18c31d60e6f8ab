package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.SerialCancellable;
import java.net.InetAddress;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/** The whole of discovery for one name. A step that fails spoils only what depends on it. */
final class ServerSearch {
  private static final int MAX_TARGETS_PER_SERVICE = 4;
  private static final int MAX_ADDRESSES_PER_TARGET = 4;
  private static final Pattern HOST_NAME = Pattern.compile("[a-z0-9_][a-z0-9_.-]*");

  /**
   * What was found.
   *
   * @param endpoints in the order in which to try them
   * @param complete false if a lookup failed, so that there may be more
   */
  record Result(DnsName zone, List<DiscoveredEndpoint> endpoints, boolean complete) {}

  private final Discovery discovery;
  private final Consumer<Result> callback;
  private final SerialCancellable steps = new SerialCancellable();
  private final ArrayDeque<Supplier<Cancellable>> remaining = new ArrayDeque<>();
  private final Set<DiscoveredEndpoint> endpoints = new LinkedHashSet<>();
  private DnsName zone = DnsName.ROOT;
  private boolean complete = true;

  private ServerSearch(Discovery discovery, Consumer<Result> callback) {
    this.discovery = discovery;
    this.callback = callback;
  }

  static Cancellable start(Discovery discovery, DnsName name, Consumer<Result> callback) {
    ServerSearch search = new ServerSearch(discovery, callback);
    search.steps.now(discovery.zone(name, search.step(zone -> zone.ifPresent(search::foundZone))));
    return search.steps;
  }

  private void foundZone(DnsName found) {
    zone = found;
    for (AdvertisedService service : AdvertisedService.values()) {
      remaining.add(
          () -> discovery.targets(found, service, step(targets -> foundTargets(service, targets))));
    }
  }

  private void foundTargets(AdvertisedService service, List<SrvTarget> targets) {
    for (SrvTarget target : targets.subList(0, Math.min(targets.size(), MAX_TARGETS_PER_SERVICE))) {
      if (service != AdvertisedService.PUSH || HOST_NAME.matcher(target.hostName()).matches()) {
        remaining.add(
            () ->
                discovery.addresses(target, step(found -> foundAddresses(service, target, found))));
      }
    }
  }

  private void foundAddresses(
      AdvertisedService service, SrvTarget target, List<InetAddress> addresses) {
    addresses.stream()
        .limit(MAX_ADDRESSES_PER_TARGET)
        .map(
            each ->
                new DiscoveredEndpoint(
                    service, target.hostName(), IpEndpoint.of(each, target.port())))
        .forEach(endpoints::add);
  }

  private <T> DnsExchange.Callback<T> step(Consumer<T> use) {
    return Callbacks.of(
        found -> {
          use.accept(found);
          next();
        },
        reason -> {
          complete = false;
          next();
        });
  }

  private void next() {
    Supplier<Cancellable> step = remaining.poll();
    if (step != null) {
      steps.now(step.get());
    } else {
      callback.accept(new Result(zone, List.copyOf(endpoints), complete));
    }
  }
}

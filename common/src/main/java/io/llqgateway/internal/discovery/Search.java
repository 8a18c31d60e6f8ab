package io.llqgateway.internal.discovery;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.failover.Callbacks;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.wire.DnsName;
import java.net.InetAddress;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/** The whole of discovery for one name. A step that fails spoils only what depends on it. */
final class Search {
  private static final int MAX_TARGETS_PER_SERVICE = 4;
  private static final int MAX_ADDRESSES_PER_TARGET = 4;
  private static final Pattern HOST_NAME = Pattern.compile("[a-z0-9_][a-z0-9_.-]*");

  /**
   * What was found.
   *
   * @param endpoints in the order in which to try them
   * @param complete false if a lookup failed, so that there may be more
   */
  record Result(DnsName zone, List<Endpoint> endpoints, boolean complete) {}

  private final Discovery discovery;
  private final Consumer<Result> callback;
  private final Steps steps = new Steps();
  private final ArrayDeque<Supplier<Cancellable>> remaining = new ArrayDeque<>();
  private final Set<Endpoint> endpoints = new LinkedHashSet<>();
  private DnsName zone = DnsName.ROOT;
  private boolean complete = true;

  private Search(Discovery discovery, Consumer<Result> callback) {
    this.discovery = discovery;
    this.callback = callback;
  }

  static Cancellable start(Discovery discovery, DnsName name, Consumer<Result> callback) {
    Search search = new Search(discovery, callback);
    search.steps.now(discovery.zone(name, search.step(zone -> zone.ifPresent(search::foundZone))));
    return search.steps;
  }

  private void foundZone(DnsName found) {
    zone = found;
    for (Service service : Service.values()) {
      remaining.add(
          () -> discovery.targets(found, service, step(targets -> foundTargets(service, targets))));
    }
  }

  private void foundTargets(Service service, List<SrvTarget> targets) {
    for (SrvTarget target : targets.subList(0, Math.min(targets.size(), MAX_TARGETS_PER_SERVICE))) {
      if (service != Service.PUSH || HOST_NAME.matcher(target.hostName()).matches()) {
        remaining.add(
            () ->
                discovery.addresses(target, step(found -> foundAddresses(service, target, found))));
      }
    }
  }

  private void foundAddresses(Service service, SrvTarget target, List<InetAddress> addresses) {
    addresses.stream()
        .limit(MAX_ADDRESSES_PER_TARGET)
        .map(each -> new Endpoint(service, target.hostName(), IpEndpoint.of(each, target.port())))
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

package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsName;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/** The instances of a service type, and how they differ from the listener's last update. */
public final class ServiceUpdate {
  private final List<Service> services;
  private final List<Service> added;
  private final List<Service> updated;
  private final List<Service> removed;
  private final Map<String, String> unresolved;
  private final Update.Via via;
  private final @Nullable Outage outage;

  ServiceUpdate(ServiceSet before, ServiceSet now, Update.Via via, @Nullable Outage outage) {
    Map<DnsName, Service> old = before.services();
    services = now.list();
    added = select(now, (name, service) -> !old.containsKey(name));
    updated = select(now, (name, service) -> !service.equals(old.getOrDefault(name, service)));
    removed = select(before, (name, service) -> !now.services().containsKey(name));
    unresolved = Collections.unmodifiableMap(now.unresolved());
    this.via = via;
    this.outage = outage;
  }

  private static List<Service> select(ServiceSet set, BiPredicate<DnsName, Service> test) {
    return set.services().entrySet().stream()
        .filter(entry -> test.test(entry.getKey(), entry.getValue()))
        .map(Map.Entry::getValue)
        .toList();
  }

  /** All the usable instances, in the order of their names. */
  public List<Service> services() {
    return services;
  }

  /** The instances that have become usable. In the first update that is all of them. */
  public List<Service> added() {
    return added;
  }

  /**
   * The instances whose host, port, addresses, TXT keys or letter case changed, as they are now.
   */
  public List<Service> updated() {
    return updated;
  }

  /** The instances that have gone or are no longer usable, as they last were. */
  public List<Service> removed() {
    return removed;
  }

  /**
   * The names of the instances that are listed but not usable, each with the reason for people.
   * Instances beyond the limit share one entry, under the name of the service type.
   */
  public Map<String, String> unresolved() {
    return unresolved;
  }

  /** How the list of instances arrives. */
  public Update.Via via() {
    return via;
  }

  /** Present if the services may be incomplete or out of date. A call of {@code lost} follows. */
  public Optional<Outage> outage() {
    return Optional.ofNullable(outage);
  }

  @Override
  public String toString() {
    return "removed " + removed + ", updated " + updated + ", added " + added;
  }
}

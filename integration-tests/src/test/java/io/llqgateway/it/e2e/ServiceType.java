package io.llqgateway.it.e2e;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.testkit.Records;
import java.util.List;
import java.util.stream.Stream;

/** A DNS-SD service type, and the ways to write the PTR records of its instances. */
public record ServiceType(String name) {
  public static ServiceType of(String type) {
    return in(Site.ZONE, type);
  }

  public static ServiceType in(String zone, String type) {
    return new ServiceType("_" + type + "._tcp." + zone);
  }

  public String target(String instance) {
    return instance + "." + name + ".";
  }

  public String[] targets(String... instances) {
    return Stream.of(instances).map(this::target).toArray(String[]::new);
  }

  /** Turns such as {@code +one} into what a client notes. */
  public List<String> changes(String... signedInstances) {
    return Stream.of(signedInstances).map(this::target).toList();
  }

  public DnsRecord ptr(String instance) {
    return Records.ptr(name, target(instance));
  }

  /** As in a zone file, or after nsupdate's {@code add} or {@code delete}. */
  public String line(String instance, int ttl) {
    return name + ". " + ttl + " PTR " + target(instance);
  }

  public String line(String instance) {
    return line(instance, 3600);
  }
}

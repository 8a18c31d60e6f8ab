package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceOutage;
import java.net.InetSocketAddress;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The addresses of a URL's host and of its {@code dns=} host. A failed lookup keeps the old ones.
 */
public final class ServerLookup {
  private static final int MAX_ADDRESSES = 256;

  /** Resolvers rotate their answers, and a rotation is no reason to move to another server. */
  private static final Comparator<IpEndpoint> ORDER =
      Comparator.<IpEndpoint, Boolean>comparing(each -> !each.isIpv4())
          .thenComparingLong(IpEndpoint::high)
          .thenComparingLong(IpEndpoint::low);

  /** One address of the host, with where its ordinary queries go. */
  public record Target(DnsServer direct, DnsServer queries) {}

  private final Network network;
  private final ServerUrl url;
  private List<InetSocketAddress> addresses;
  private @Nullable InetSocketAddress dns;
  private int failures;

  /** Address literals are known at once. */
  public ServerLookup(Network network, ServerUrl url) {
    this.network = network;
    this.url = url;
    InetSocketAddress literal = url.server().literal();
    addresses = literal == null ? List.of() : List.of(literal);
    dns = url.dns() == null ? null : url.dns().literal();
  }

  /** None until both hosts have an address. */
  public List<Target> targets() {
    if (url.dns() != null && dns == null) {
      return List.of();
    }
    return addresses.stream()
        .map(each -> new DnsServer(each, url.tls()))
        .map(direct -> new Target(direct, dns == null ? direct : DnsServer.plain(dns)))
        .toList();
  }

  /** How many lookups in a row have failed. */
  public int failures() {
    return failures;
  }

  /** Why there are no targets; null if there are some, or the first lookup is under way. */
  public @Nullable SourceOutage outage() {
    HostPort unknown = addresses.isEmpty() ? url.server() : dns == null ? url.dns() : null;
    return failures > 0 && unknown != null
        ? new SourceOutage(
            SourceOutage.Kind.UNREACHABLE, "no address was found for " + unknown.host())
        : null;
  }

  public void lookUp(Runnable done) {
    HostPort dnsHost = url.dns();
    resolve(
        url.server(),
        found -> {
          addresses = found.isEmpty() ? addresses : found;
          if (dnsHost == null) {
            finish(!found.isEmpty(), done);
            return;
          }
          resolve(
              dnsHost,
              foundDns -> {
                if (!foundDns.isEmpty() && (dns == null || !foundDns.contains(dns))) {
                  dns = foundDns.get(0);
                }
                finish(!found.isEmpty() && !foundDns.isEmpty(), done);
              });
        });
  }

  private void finish(boolean succeeded, Runnable done) {
    failures = succeeded ? 0 : failures + 1;
    done.run();
  }

  private void resolve(HostPort host, Consumer<List<InetSocketAddress>> callback) {
    InetSocketAddress literal = host.literal();
    if (literal != null) {
      // As it is written, with its scope.
      network.loop().execute(() -> callback.accept(List.of(literal)));
      return;
    }
    network.resolve(
        host.host(),
        found ->
            callback.accept(
                found.stream()
                    .map(each -> IpEndpoint.of(each, host.port()))
                    .distinct()
                    .sorted(ORDER)
                    .limit(MAX_ADDRESSES)
                    .map(IpEndpoint::toSocketAddress)
                    .toList()));
  }
}

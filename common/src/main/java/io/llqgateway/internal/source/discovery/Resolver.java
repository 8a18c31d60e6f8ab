package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.exchange.HedgedRequest;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import java.net.InetSocketAddress;
import java.util.List;

/** Where discovery sends its queries. It calls back once, never at once. */
@FunctionalInterface
public interface Resolver {
  /** Stands for the resolver where a source needs a server's address. */
  DnsServer SERVER = DnsServer.plain(IpEndpoint.ofIpv4(0, 0).toSocketAddress());

  Cancellable query(DnsMessage query, DnsExchange.Callback<DnsMessage> callback);

  /** Sends a source's queries here, whichever server they name. They must have RD set. */
  default DnsExchange asExchange() {
    return (server, query, callback) -> query(query, callback);
  }

  /** Asks these servers, each after the one before has failed or hesitated. */
  static Resolver of(Loop loop, DnsExchange exchange, List<InetSocketAddress> servers) {
    return (query, callback) ->
        HedgedRequest.start(
            loop,
            servers,
            (server, result) -> exchange.query(DnsServer.plain(server), query, result),
            DnsMessage::rcode,
            callback);
  }
}

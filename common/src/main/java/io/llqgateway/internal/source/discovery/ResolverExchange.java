package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;

/** Sends a source's ordinary queries to the resolver, whichever server it names. */
public record ResolverExchange(Resolver resolver) implements DnsExchange {
  /** Stands for the resolver where a source must be told of a server. */
  public static final DnsServer RESOLVER =
      DnsServer.plain(IpEndpoint.ofIpv4(0, 0).toSocketAddress());

  @Override
  public Cancellable query(DnsServer server, DnsMessage query, Callback<DnsMessage> callback) {
    Question question = query.questions().get(0);
    return resolver.query(
        DnsMessage.of(0, query.flags() | Header.RD, question, query.edns()), callback);
  }

  @Override
  public Cancellable relay(
      DnsServer server, byte[] request, boolean overStream, Callback<byte[]> callback) {
    throw new UnsupportedOperationException("discovered sources sign nothing");
  }

  @Override
  public void close() {}
}

package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.llqgateway.internal.upstream.Upstreams;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import org.xbill.DNS.Rcode;

/** Upstreams for the zone {@code test} that hold each request until a test answers it. */
final class HeldUpstreams implements Upstreams {
  record Forwarded(DnsMessage query, DnsExchange.Callback<DnsMessage> callback) {}

  final ArrayDeque<Forwarded> forwarded = new ArrayDeque<>();
  final List<byte[]> relayed = new ArrayList<>();
  DnsExchange.Callback<byte[]> relayCallback;
  IpEndpoint primary;

  @Override
  public boolean canForward(DnsName name) {
    return name.isUnder(DnsName.parse("test"));
  }

  @Override
  public Cancellable forward(DnsMessage query, DnsExchange.Callback<DnsMessage> callback) {
    forwarded.add(new Forwarded(query, callback));
    return Cancellable.NONE;
  }

  @Override
  public Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback) {
    relayed.add(request);
    relayCallback = callback;
    return Cancellable.NONE;
  }

  @Override
  public byte[] notified(IpEndpoint from, DnsMessage notify, byte[] bytes) {
    return from.equals(primary) ? Header.bareResponse(bytes, Rcode.NOERROR) : null;
  }

  @Override
  public Coverage coverage(Question question) {
    throw new AssertionError("a query is no subscription");
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    throw new AssertionError("a query is no subscription");
  }

  @Override
  public void reconfigure() {}

  @Override
  public List<UpstreamStatus> status() {
    return List.of();
  }

  @Override
  public void close() {}
}

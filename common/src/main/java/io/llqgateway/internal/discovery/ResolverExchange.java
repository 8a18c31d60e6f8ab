package io.llqgateway.internal.discovery;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.failover.Carrier;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.poll.PollingRule;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.wire.DnsMessage;
import io.llqgateway.internal.wire.DnsName;
import io.llqgateway.internal.wire.Header;
import io.llqgateway.internal.wire.Question;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
  /** Sends a source's ordinary queries to the resolver, whichever server it names. */
  public record ResolverExchange(Resolver resolver) implements DnsExchange {
/** Stands for the resolver where a source must be told of a server. */
public static final DnsServer RESOLVER = DnsServer.plain(IpEndpoint.ofIpv4(0, 0).toSocketAddress());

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

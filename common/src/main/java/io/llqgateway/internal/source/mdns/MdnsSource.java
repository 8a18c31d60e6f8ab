package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.GatewayIdentity;
import io.llqgateway.internal.source.Link;
import io.llqgateway.internal.source.LinkCounts;
import io.llqgateway.internal.source.LinkSource;
import io.llqgateway.internal.source.LinkZone;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One zone of a link, for subscribers and for ordinary queries. */
public final class MdnsSource implements LinkSource {
  public static final SourceKind KIND = SourceKind.ofLinks("mdns", MdnsLink::new);

  private final ProxiedZone zone;
  private final SourceObserver observer;
  private final OneShotQueries queries;
  private final Set<LinkWatch> watches = new LinkedHashSet<>();

  private MdnsSource(ProxiedZone zone, Supplier<Duration> linger, SourceObserver observer) {
    this.zone = zone;
    this.observer = observer;
    this.queries = new OneShotQueries(zone, linger);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    LinkWatch watch = new LinkWatch(zone, question, listener, this::closed);
    watches.add(watch);
    observer.subscriptionsChanged(1);
    observer.count(SourceObserver.Activity.SETUP);
    return watch;
  }

  @Override
  public Cancellable answer(Question question, DnsExchange.Callback<DnsMessage> callback) {
    return queries.answer(question, callback);
  }

  @Override
  public void identityChanged() {
    watches.forEach(LinkWatch::reload);
  }

  @Override
  public void close() {
    List.copyOf(watches).forEach(LinkWatch::close);
    queries.close();
  }

  private void closed(LinkWatch watch) {
    if (watches.remove(watch)) {
      observer.subscriptionsChanged(-1);
    }
  }

  private record MdnsLink(Querier querier) implements Link {
    MdnsLink(Network network, String interfaceName, LinkCounts counts, Runnable stateChanged) {
      this(new Querier(network, interfaceName, counts, stateChanged));
    }

    @Override
    public LinkSource serve(
        LinkZone zone,
        Supplier<GatewayIdentity> identity,
        Supplier<Duration> linger,
        SourceObserver observer) {
      NameRewriter names = new NameRewriter(zone.apex(), zone.services(), zone.hosts());
      OwnRecords own = new OwnRecords(names, zone.url().peers(), identity);
      return new MdnsSource(
          new ProxiedZone(querier, names, RecordFilter.of(zone.url()), own), linger, observer);
    }

    @Override
    public boolean isUp() {
      return querier.isUp();
    }

    @Override
    public @Nullable SourceOutage outage() {
      return querier.outage();
    }

    @Override
    public void close() {
      querier.close();
    }
  }
}

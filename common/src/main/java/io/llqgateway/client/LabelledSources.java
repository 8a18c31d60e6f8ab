package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.discovery.AdvertisedService;
import io.llqgateway.internal.source.discovery.DiscoverySources;
import io.llqgateway.internal.source.poll.PollingRule;
import java.util.List;
import java.util.function.BiConsumer;

/** Discovery's sources, each of which says what it is just before it gives a snapshot. */
final class LabelledSources extends DiscoverySources {
  private final BiConsumer<Question, Update.Via> beforeSnapshot;

  LabelledSources(Network network, BiConsumer<Question, Update.Via> beforeSnapshot) {
    super(network);
    this.beforeSnapshot = beforeSnapshot;
  }

  @Override
  public Source subscribing(AdvertisedService service, DnsExchange exchange, SourceConfig config) {
    Update.Via via = service == AdvertisedService.PUSH ? Update.Via.PUSH : Update.Via.LLQ;
    return new Labelled(super.subscribing(service, exchange, config), via);
  }

  @Override
  public Source polling(PollingRule rule, DnsExchange exchange, SourceConfig config) {
    return new Labelled(super.polling(rule, exchange, config), Update.Via.POLLING);
  }

  private final class Labelled implements Source {
    private final Source source;
    private final Update.Via via;

    Labelled(Source source, Update.Via via) {
      this.source = source;
      this.via = via;
    }

    @Override
    public Watch open(Question question, SourceListener listener) {
      return source.open(
          question,
          new SourceListener() {
            @Override
            public void snapshot(List<DnsRecord> records) {
              beforeSnapshot.accept(question, via);
              listener.snapshot(records);
            }

            @Override
            public void delta(List<DnsRecord> removed, List<DnsRecord> added) {
              listener.delta(removed, added);
            }

            @Override
            public void lost(SourceOutage outage) {
              listener.lost(outage);
            }
          });
    }

    @Override
    public void close() {
      source.close();
    }
  }
}

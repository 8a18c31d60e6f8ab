package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.UpstreamSpec;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.kinds.SourceKinds;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.ScriptedServer;
import io.llqgateway.internal.testkit.VirtualHost;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.assertj.core.api.Assertions;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** A kind of source is one method here and one entry in a list. No other code knows its scheme. */
class ToySourceTest extends RouterRig {
  private static final SourceKind TOY =
      new SourceKind(
          "toy",
          7,
          List.of("dns"),
          Set.of(SourceKind.Trait.SUBSCRIBES),
          question -> question.type() == Type.A,
          ToySourceTest::toySource);
  private static final List<SourceKind> KINDS =
      Stream.concat(SourceKinds.ALL.stream(), Stream.of(TOY)).toList();

  /** A protocol of one datagram each way: the name goes out, and its address comes back. */
  private static Source toySource(SourceEnvironment environment, SourceConfig config) {
    return new Source() {
      @Override
      public Watch open(Question question, SourceListener listener) {
        DatagramLink link =
            environment
                .network()
                .openDatagram(
                    config.address(),
                    address -> {
                      config.observer().count(SourceObserver.Activity.EVENT);
                      listener.changed(
                          RecordSet.of(
                              new DnsRecord(question.name(), Type.A, DClass.IN, 60, address)));
                    });
        link.send(question.name().wire());
        return new Watch() {
          @Override
          public void audit() {
            link.send(question.name().wire());
          }

          @Override
          public void close() {
            link.close();
          }
        };
      }

      @Override
      public void close() {}
    };
  }

  @Test
  void aNewKindIsParsedRoutedCountedAndFailedOverTo() {
    Question host = Question.of("host.example.test", Type.A);
    DnsRecord first = Records.of("host.example.test", Type.A, "192.0.2.1");
    zone.add(first);
    ScriptedServer preferred = server("10.0.0.1", 5352);
    server("10.0.0.3", 53);
    VirtualHost toy = net.host("10.0.0.2");
    toy.bindUdp(7, (from, name) -> toy.sendUdp(7, from, new byte[] {(byte) 192, 0, 2, 2}));
    List<UpstreamSpec> upstreams =
        Stream.of("llq://10.0.0.1", "toy://10.0.0.2?dns=10.0.0.3")
            .map(url -> new UpstreamSpec(zone.apex(), ServerUrl.parse(url, KINDS)))
            .toList();
    gateway.settings = gateway.settings.withValue(Options.UPSTREAM, upstreams);
    gateway.realSources = TOY::equals;
    gateway.start();

    RecordingListener listener = gateway.follow(host);
    assertThat(listener.records()).containsExactly(first);
    assertThat(gateway.router.coverage(PRINTERS)).isEqualTo(Coverage.UNSUPPORTED);

    stop("10.0.0.1", preferred);
    seconds(5);
    assertThat(listener.records())
        .containsExactly(Records.of("host.example.test", Type.A, "192.0.2.2"));
    assertThat(gateway.forward(host)).isEqualTo("NOERROR");
    assertThat(gateway.router.status())
        .extracting(UpstreamStatus::url, UpstreamStatus::questions)
        .contains(Assertions.tuple("toy://10.0.0.2:7", 1));
    assertThat(
            gateway
                .meters
                .get("llq.gateway.upstream.activity")
                .tags("protocol", "toy", "activity", "event")
                .counter()
                .count())
        .isOne();
  }
}

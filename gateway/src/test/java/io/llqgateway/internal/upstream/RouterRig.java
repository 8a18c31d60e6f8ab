package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.SourceFactory;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.ScriptedServer;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualRig;
import io.llqgateway.internal.testkit.Zone;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** A router on a virtual network. Ordinary queries are real; subscriptions are scripted. */
class RouterRig extends VirtualRig {
  static final String SELF = "10.0.0.100";
  static final Question PRINTERS = Question.of("_ipp._tcp.example.test", Type.PTR);
  static final DnsRecord FIRST =
      Records.ptr("_ipp._tcp.example.test", "first._ipp._tcp.example.test");
  static final DnsRecord SECOND =
      Records.ptr("_ipp._tcp.example.test", "second._ipp._tcp.example.test");

  final Zone zone = new Zone("example.test").add(FIRST);
  final Map<IpEndpoint, ScriptedServer> scripts = new HashMap<>();
  final List<String> requests = new ArrayList<>();
  final Gateway gateway = new Gateway(SELF);

  /** Starts a server that answers ordinary queries and takes scripted subscriptions. */
  ScriptedServer server(String address, int port) {
    return server(address, port, zone::answer);
  }

  ScriptedServer server(String address, int port, Function<DnsMessage, DnsMessage> answer) {
    VirtualHost host = net.host(address);
    host.bindUdp(
        port,
        (from, bytes) -> {
          DnsMessage request = Zone.parse(bytes);
          requests.add(
              host.at(port)
                  + " "
                  + Opcode.string(request.opcode())
                  + " "
                  + request.questions().get(0));
          DnsMessage reply = answer.apply(request);
          if (reply != null) {
            host.sendUdp(port, from, reply.toBytes());
          }
        });
    return script(host.at(port));
  }

  ScriptedServer script(IpEndpoint at) {
    return scripts.computeIfAbsent(at, key -> new ScriptedServer(time.newLoop(), zone));
  }

  void stop(String address, ScriptedServer server) {
    net.setIsolated(address, true);
    server.fail(question -> SourceOutage.Kind.UNREACHABLE);
  }

  void restart(String address, ScriptedServer server) {
    net.setIsolated(address, false);
    server.mend();
  }

  long requests(String containing) {
    return requests.stream().filter(each -> each.contains(containing)).count();
  }

  static DnsMessage error(DnsMessage query, int rcode) {
    return DnsMessage.of(
        query.id(), Header.responseFlags(query.flags(), rcode), query.questions().get(0), null);
  }

  static List<Question> questions(int count) {
    return IntStream.range(0, count)
        .mapToObj(i -> Question.of("host" + i + ".example.test", Type.A))
        .toList();
  }

  final class Gateway {
    final SimpleMeterRegistry meters = new SimpleMeterRegistry();
    final VirtualHost host;
    Settings settings = Settings.defaults();
    UpstreamFiles files = UpstreamFiles.NONE;
    Predicate<SourceKind> realSources = kind -> !kind.has(SourceKind.Trait.SUBSCRIBES);
    Router router;

    Gateway(String address) {
      host = net.host(address);
    }

    Gateway set(Option<?> option, String... texts) {
      settings = settings.with(option, texts);
      return this;
    }

    /** Starts or reloads it with these upstreams. */
    void run(String... upstreams) {
      set(Options.UPSTREAM, upstreams).start();
    }

    void start() {
      if (router == null) {
        GatewayContext context = GatewayContext.of(() -> settings, host.loop(), meters, 16);
        SourceFactory sources =
            (kind, environment, config) ->
                realSources.test(kind)
                    ? kind.create(environment, config)
                    : script(IpEndpoint.of(config.address())).newSource();
        router = new Router(host, new DnsClient(host), context, () -> files, sources);
      } else {
        router.reconfigure();
      }
      time.settle();
    }

    RecordingListener follow(Question question) {
      RecordingListener view = RecordingListener.open(router, question);
      time.settle();
      return view;
    }

    /** The RCODE of the reply, or the reason that there was none. */
    String forward(Question question) {
      List<String> outcomes = new ArrayList<>();
      router.forward(
          DnsMessage.of(0, Header.RD, question, null),
          Callbacks.of(
              reply -> outcomes.add(Rcode.string(reply.message().rcode())), outcomes::add));
      for (int i = 0; i < 100 && outcomes.isEmpty(); i++) {
        time.advanceMillis(100);
      }
      assertThat(outcomes).hasSize(1);
      return outcomes.get(0);
    }

    /**
     * Forwards the queries that reach the address, and merges identical ones as the product does.
     */
    ScriptedServer reachableAt(String address, int port) {
      VirtualHost front = net.host(address);
      Map<Question, List<Consumer<DnsMessage>>> flights = new HashMap<>();
      front.bindUdp(
          port,
          (from, bytes) -> {
            DnsMessage query = Zone.parse(bytes);
            Question question = query.questions().get(0);
            requests.add(front.at(port) + " " + question);
            List<Consumer<DnsMessage>> waiting =
                flights.computeIfAbsent(question, key -> new ArrayList<>());
            waiting.add(reply -> front.sendUdp(port, from, reply.withId(query.id()).toBytes()));
            Consumer<DnsMessage> end =
                reply -> flights.remove(question).forEach(each -> each.accept(reply));
            if (waiting.size() == 1) {
              router.forward(
                  query,
                  Callbacks.of(
                      reply -> end.accept(reply.message()),
                      why -> end.accept(error(query, Rcode.SERVFAIL))));
            }
          });
      return script(front.at(port));
    }

    double gauge(String name) {
      return meters.get("llq.gateway.upstream." + name).gauges().stream()
          .mapToDouble(Gauge::value)
          .sum();
    }

    double refusals(RejectionReason reason) {
      return meters.get("llq.gateway.refusals").tag("reason", reason.label()).counter().count();
    }

    List<UpstreamStatus.State> states() {
      return router.status().stream().map(UpstreamStatus::state).toList();
    }
  }
}

package io.llqgateway.internal.cli.doctor;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.io.netty.NettyNetwork;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.discovery.AdvertisedService;
import io.llqgateway.internal.source.discovery.Discovery;
import io.llqgateway.internal.source.discovery.Resolver;
import io.llqgateway.internal.source.discovery.SrvTarget;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The network steps of a client's discovery and subscription, each as a blocking call. */
final class ClientProbes implements AutoCloseable {
  private static final Duration STEP_TIMEOUT = Duration.ofSeconds(15);

  /** Short, so that an LLQ server that does not answer fails within seconds. */
  private static final Duration CHECK_INTERVAL = Duration.ofSeconds(5);

  /** A step has failed, for the reason in the message. */
  static final class Failure extends Exception {
    private static final long serialVersionUID = 1;

    Failure(String reason) {
      super(reason);
    }

    String reason() {
      return String.valueOf(getMessage());
    }
  }

  private final NettyTransport transport = NettyTransport.auto();
  private final Network network = new NettyNetwork(transport, transport.newLoop("llq-doctor"));
  private final Loop loop = network.loop();
  private final DnsClient exchange = new DnsClient(network);
  private final Resolver resolver;
  private final Discovery discovery;

  ClientProbes(List<InetSocketAddress> resolvers) {
    resolver = Resolver.of(loop, exchange, resolvers);
    discovery = new Discovery(loop, resolver);
  }

  Optional<DnsName> zone(DnsName name) throws Failure {
    return await(outcome -> discovery.zone(name, outcome));
  }

  List<SrvTarget> targets(DnsName zone, AdvertisedService service) throws Failure {
    return await(outcome -> discovery.targets(zone, service, outcome));
  }

  List<InetAddress> addresses(SrvTarget target) throws Failure {
    return await(outcome -> discovery.addresses(target, outcome));
  }

  /** The resolver's records of the question's type. A failure counts as none. */
  List<DnsRecord> records(Question question) {
    try {
      DnsMessage reply =
          await(outcome -> resolver.query(DnsMessage.of(0, Header.RD, question, null), outcome));
      return reply.answers().stream().filter(record -> record.type() == question.type()).toList();
    } catch (Failure e) {
      return List.of();
    }
  }

  boolean exists(Question question) {
    return !records(question).isEmpty();
  }

  /** Asks one name server for its own data, as a resolver would. */
  DnsMessage ask(InetSocketAddress server, Question question) throws Failure {
    return await(
        outcome -> exchange.query(DnsServer.plain(server), DnsMessage.query(0, question), outcome));
  }

  void handshake(InetSocketAddress server, TlsPeer tls) throws Failure {
    this.<Boolean>await(
        outcome -> {
          MessageStream stream =
              network.connect(
                  server,
                  tls,
                  new MessageStream.Listener() {
                    @Override
                    public void opened() {
                      outcome.answered(true);
                    }

                    @Override
                    public void received(byte[] message) {}

                    @Override
                    public void closed(String reason) {
                      outcome.failed(reason);
                    }
                  });
          return stream::close;
        });
  }

  /** Subscribes, waits for the server to grant it, and cancels. */
  void subscribe(
      AdvertisedService service, InetSocketAddress server, @Nullable TlsPeer tls, Question question)
      throws Failure {
    this.<Boolean>await(
        outcome -> {
          GrantListener grant = new GrantListener(outcome);

          SourceConfig config =
              new SourceConfig(
                  server, tls, Resolver.SERVER, ServerPolicy.CONFIGURED, CHECK_INTERVAL, grant);
          Source source =
              service
                  .kind()
                  .create(
                      new SourceEnvironment(
                          network, resolver.asExchange(), SourceEnvironment.Role.CLIENT),
                      config);
          source.open(question, grant);
          return source::close;
        });
  }

  @Override
  public void close() {
    loop.execute(exchange::close);
    transport.close();
  }

  /** Starts the step on the loop, and cancels it there once it has an outcome or is out of time. */
  private <T> T await(Function<DnsExchange.Callback<T>, Cancellable> step) throws Failure {
    CompletableFuture<T> result = new CompletableFuture<>();
    DnsExchange.Callback<T> outcome =
        Callbacks.of(result::complete, reason -> result.completeExceptionally(new Failure(reason)));
    Cancellable deadline =
        loop.schedule(
            STEP_TIMEOUT,
            () -> outcome.failed("no answer in " + STEP_TIMEOUT.toSeconds() + " seconds"));
    Cancellable running =
        CompletableFuture.supplyAsync(() -> step.apply(outcome), loop::execute).join();
    try {
      return result.join();
    } catch (CompletionException e) {
      throw (Failure) Objects.requireNonNull(e.getCause());
    } finally {
      loop.execute(deadline::cancel);
      loop.execute(running::cancel);
    }
  }

  /** Waits for the grant. Records are not enough: a source may get them by an ordinary query. */
  private record GrantListener(DnsExchange.Callback<Boolean> outcome)
      implements SourceListener, SourceObserver {
    @Override
    public void subscriptionsChanged(int difference) {
      if (difference > 0) {
        outcome.answered(true);
      }
    }

    @Override
    public void changed(RecordSet records) {}

    @Override
    public void lost(SourceOutage outage) {
      outcome.failed(outage.reason());
    }
  }
}

package io.llqgateway.internal.server.push;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.feed.FeedHub;
import io.llqgateway.internal.answers.feed.Feeds;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.ScriptedUpstreams;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.DeliveryMeters;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.AppleClientCache;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualRig;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** A Push server on the virtual net, with real feeds in front of scripted upstreams. */
abstract class PushServerRig extends VirtualRig {
  static final Question A = Question.of("a.test", Type.A);
  static final Question ANY = Question.of("a.test", Type.ANY);
  static final Question TXT = Question.of("a.test", Type.TXT);
  static final DnsRecord ONE = Records.of("a.test", Type.A, "192.0.2.1");
  static final DnsRecord TWO = Records.of("a.test", Type.A, "192.0.2.2");
  static final String CLOSED = "closed by the peer";
  static final String RESET = "reset by the peer";
  static final TlsPeer TLS = new TlsPeer("push.test", null);

  final VirtualHost host = net.host("10.0.0.1");
  final VirtualHost clientHost = net.host("10.0.0.2");
  final MeterRegistry meters = new SimpleMeterRegistry();
  final ScriptedUpstreams upstream = new ScriptedUpstreams(host.loop());
  final List<Connection> connections = new ArrayList<>();
  final List<byte[]> sent = new ArrayList<>();
  Settings settings =
      Settings.defaults().with(Options.LIMIT_EXEMPT, "10.0.0.0/8").with(Options.LINGER, "0s");
  Runnable onSend = () -> {};
  final GatewayContext context = GatewayContext.of(() -> settings, host.loop(), meters, 16);

  private final Feeds feeds =
      new FeedHub(
          host.loop(),
          context,
          upstream,
          upstream::coverage,
          new AnswerStore(context, host.loop()));
  private final List<PushClientModel> clients = new ArrayList<>();
  private final PushServer server =
      new PushServer(host.loop(), context, feeds, new DeliveryMeters(meters, "push"));

  @BeforeEach
  void listen() {
    host.listen(853, TLS.name(), (stream, client) -> accept(stream, client, true));
    host.listen(53, null, (stream, client) -> accept(stream, client, false));
  }

  static DnsRecord bulky(int number, int size) {
    return new DnsRecord(
        A.name(), Type.A, DClass.IN, 60, ByteBuffer.allocate(size).putInt(number).array());
  }

  PushClientModel connect(boolean apple) {
    PushClientModel client = new PushClientModel(clientHost, host.at(853), TLS, apple);
    clients.add(client);
    return client;
  }

  /** Another session of one of Apple's devices. */
  PushClientModel connect(AppleClientCache cache) {
    PushClientModel client = new PushClientModel(clientHost, host.at(853), TLS, cache);
    clients.add(client);
    return client;
  }

  PushClientModel subscribed(Question... questions) {
    PushClientModel client = connect(false);
    Arrays.stream(questions).forEach(client::subscribe);
    time.settle();
    return client;
  }

  /** Sends the bytes, and returns what comes back. */
  List<byte[]> exchange(PushClientModel client, byte[] message) {
    client.received().clear();
    client.send(message);
    time.settle();
    return List.copyOf(client.received());
  }

  void set(Question question, DnsRecord... records) {
    upstream.set(question, List.of(records));
    time.settle();
  }

  void assertAbortedAfter(long millis, PushClientModel client) {
    time.advanceMillis(millis - 1);
    assertThat(client.closeReason()).isNull();
    time.advanceMillis(1);
    assertThat(client.closeReason()).isEqualTo(RESET);
  }

  @AfterEach
  void closingLeavesNothingBehind() {
    clients.forEach(client -> client.stream().abort());
    time.settle();
    assertThat(clients).flatMap(PushClientModel::violations).isEmpty();
    assertThat(context.admission().subscriptions()).isZero();
    // A question that has had no answers lingers for this long.
    time.advanceMillis(10_000);
    assertThat(upstream.watched()).isEmpty();
    assertThat(context.admission().live().held()).isZero();
    assertThat(context.admission().backlog().held()).isZero();
    assertThat(meters.get("llq.gateway.subscriptions").gauge().value()).isZero();
  }

  private MessageStream.Listener accept(MessageStream stream, IpEndpoint client, boolean tls) {
    Connection connection =
        new Connection(
            host.loop(),
            context,
            new Tap(
                stream,
                message -> {
                  sent.add(message);
                  onSend.run();
                }),
            client,
            host.at(853),
            tls);
    connections.add(connection);
    return new MessageStream.Listener() {
      @Override
      public void received(byte[] message) {
        if (!PushBytes.isDso(message)
            && (connection.session() == null
                || !connection.session().isHeaderlessSubscribe(message))) {
          return;
        }
        if (connection.session() == null) {
          connection.attach(server.open(connection));
        }
        connection.session().received(message);
      }

      @Override
      public void writable() {
        connection.resume();
      }

      @Override
      public void closed(String reason) {
        connection.ended();
      }
    };
  }

  /** Shows the array instances that are sent, before the stream copies them. */
  private record Tap(MessageStream stream, Consumer<byte[]> observer) implements MessageStream {
    @Override
    public void send(byte[] message) {
      observer.accept(message);
      stream.send(message);
    }

    @Override
    public boolean isWritable() {
      return stream.isWritable();
    }

    @Override
    public void setReading(boolean reading) {
      stream.setReading(reading);
    }

    @Override
    public void close() {
      stream.close();
    }

    @Override
    public void abort() {
      stream.abort();
    }
  }
}

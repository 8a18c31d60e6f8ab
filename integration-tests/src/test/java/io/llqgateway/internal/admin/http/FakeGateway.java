package io.llqgateway.internal.admin.http;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.FeedStatus;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.clients.ClientDirectory;
import io.llqgateway.internal.server.clients.RequestCounts;
import io.llqgateway.internal.server.connection.DeliveryMeters;
import io.llqgateway.internal.server.fanout.SubscriberGroup;
import io.llqgateway.internal.server.fanout.SubscriberStatus;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * A gateway with 100,000 questions, behind a real HTTP listener. Host N has N % 1000 subscribers.
 */
final class FakeGateway implements GatewayView, AutoCloseable {
  static final int QUESTIONS = 100_000;
  static final String HTML = "<img src=x onerror=alert(1)><b>bold</b>";
  private static final String PRINTERS = "_ipp._tcp.office.example";
  private static final long NOW = Duration.ofHours(1).toNanos();
  private static final List<FeedStatus> FEEDS = makeFeeds();

  final Metrics metrics = new Metrics();
  final DeliveryMeters llq = new DeliveryMeters(metrics.registry(), "llq");
  final DeliveryMeters push = new DeliveryMeters(metrics.registry(), "push");
  volatile boolean ready = true;
  volatile boolean showsClients = true;

  /** Whether the server of office.example is down. */
  volatile boolean outage;

  private final NettyTransport transport = NettyTransport.auto();
  private final Loop loop = transport.newLoop("clients");
  private final ClientDirectory clients =
      new ClientDirectory(
          List.of(
              new ClientDirectory.LoopClients(
                  loop,
                  List.of(Map.of(Question.of(PRINTERS, Type.PTR), new Tablets())),
                  new RequestCounts(loop))));
  private final long startNanos = System.nanoTime();
  private final HttpListener listener;

  FakeGateway() throws IOException {
    llq.subscriptionsChanged(1200);
    push.subscriptionsChanged(34);
    listener = HttpListener.start(Ports.loopback(0), metrics, this);
  }

  /** Three addresses, each with 3,000 subscriptions to the printers. */
  private static final class Tablets implements SubscriberGroup {
    @Override
    public int size() {
      return 9000;
    }

    @Override
    public IpEndpoint client(int slot) {
      return IpEndpoint.ofIpv4(0x0a000001 + slot % 3, 1024 + slot);
    }

    @Override
    public SubscriberStatus status(int slot) {
      return new SubscriberStatus(
          client(slot),
          Question.of(PRINTERS, Type.PTR),
          "llq",
          "UDP",
          SubscriberStatus.State.CURRENT,
          5);
    }
  }

  private static List<FeedStatus> makeFeeds() {
    List<FeedStatus> feeds = new ArrayList<>();
    DnsRecord[] printers =
        Stream.of("Büro", "Lobby", "Lab 2", "打印机", "Plotter")
            .map(name -> Records.ptr(PRINTERS, name + "." + PRINTERS))
            .toArray(DnsRecord[]::new);
    feeds.add(feed(9000, null, printers));
    feeds.add(feed(8000, null, Records.of("Lobby." + PRINTERS, Type.TXT, '"' + HTML + '"')));
    feeds.add(
        feed(
            7000,
            new SourceOutage(SourceOutage.Kind.UNREACHABLE, "no answer from 192.0.2.2"),
            Records.of("nas.lab.example", Type.AAAA, "2001:db8::7")));
    feeds.add(
        new FeedStatus(Question.of("_airplay._tcp.lab.example", Type.PTR), 6000, null, null, 0));
    for (int i = feeds.size(); i < QUESTIONS; i++) {
      DnsName name = DnsName.parse("host-" + i + ".office.example");
      feeds.add(
          feed(
              i % 1000,
              null,
              new DnsRecord(
                  name, Type.A, DClass.IN, 60, new byte[] {10, 0, (byte) (i >> 8), (byte) i})));
    }
    Collections.shuffle(feeds, new Random(1));
    return feeds;
  }

  private static FeedStatus feed(int subscribers, SourceOutage outage, DnsRecord... records) {
    AnswerSet answers = new AnswerSet(1, RecordSet.of(List.of(records)), 0);
    return new FeedStatus(
        Question.of(records[0].name(), records[0].type()),
        subscribers,
        answers,
        outage,
        NOW - Duration.ofSeconds(90).toNanos());
  }

  int port() {
    return listener.address().getPort();
  }

  String url() {
    return "http://127.0.0.1:" + port();
  }

  @Override
  public boolean isReady() {
    return ready;
  }

  @Override
  public CompletableFuture<List<UpstreamStatus>> upstreams() {
    return CompletableFuture.completedFuture(
        List.of(
            new UpstreamStatus(
                DnsName.parse("office.example"),
                "llq://192.0.2.1:5352",
                "192.0.2.1:5352",
                false,
                outage ? UpstreamStatus.State.DOWN : UpstreamStatus.State.UP,
                QUESTIONS - 2,
                outage ? "no reply" : "",
                "",
                "",
                new UpstreamStatus.Traffic(500, 3, 1_400_000)),
            new UpstreamStatus(
                DnsName.parse("lab.example"),
                "push://hub.lab.example:853",
                "192.0.2.2:853",
                true,
                UpstreamStatus.State.DOWN,
                2,
                "connection refused")));
  }

  @Override
  public Iterable<FeedStatus> feeds() {
    return FEEDS;
  }

  @Override
  public List<RejectionReason> recentLimits() {
    return List.of();
  }

  @Override
  public ClientDirectory clients() {
    return clients;
  }

  @Override
  public boolean showsClientsTo(IpEndpoint reader) {
    return showsClients && reader.isLoopback();
  }

  @Override
  public long nowNanos() {
    return NOW + System.nanoTime() - startNanos;
  }

  @Override
  public void close() {
    listener.close();
    transport.close();
  }
}

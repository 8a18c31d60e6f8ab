package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualRig;
import io.llqgateway.internal.testkit.Zone;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.xbill.DNS.Type;

/** An {@link LlqSource} on a virtual network, with a log of the LLQ messages that it sends. */
abstract class LlqSourceRig extends VirtualRig implements SourceObserver {
  static final int PORT = 5352;
  static final String SERVICE = "_ipp._tcp.example.test";
  static final Question BROWSE = Question.of(SERVICE, Type.PTR);
  static final DnsRecord ONE = Records.ptr(SERVICE, "one." + SERVICE);
  static final DnsRecord TWO = Records.ptr(SERVICE, "two." + SERVICE);
  static final DnsRecord THREE = Records.ptr(SERVICE, "three." + SERVICE);

  record Sent(long millis, IpEndpoint from, DnsMessage message, LlqOption option) {}

  final VirtualHost server;
  final VirtualHost client;
  final Zone zone = new Zone("example.test");
  final List<Sent> sent = new ArrayList<>();
  final Map<Activity, Integer> counts = new EnumMap<>(Activity.class);
  Function<DnsMessage, List<Long>> weather = message -> VirtualNet.AT_ONCE;
  int queryPort = PORT;
  int subscriptions;
  Source source;

  LlqSourceRig(long seed) {
    super(seed);
    server = net.host("192.0.2.53");
    client = net.host("192.0.2.1");
    net.setWeather(
        (from, to, bytes) -> {
          DnsMessage message = Zone.parse(bytes);
          LlqOption option = LlqOption.firstIn(message);
          if (option != null && to.equals(server.at(PORT))) {
            sent.add(new Sent(time.elapsed().toMillis(), from, message, option));
          }
          return weather.apply(message);
        });
  }

  void start(boolean configured, int checkSeconds) {
    DnsServer queries = DnsServer.plain(server.at(queryPort).toSocketAddress());
    Duration interval = Duration.ofSeconds(checkSeconds);
    source =
        LlqSource.KIND.create(
            new SourceEnvironment(client, new DnsClient(client), SourceEnvironment.Role.GATEWAY),
            new SourceConfig(
                server.at(PORT).toSocketAddress(),
                null,
                queries,
                configured ? ServerPolicy.CONFIGURED : ServerPolicy.DISCOVERED,
                interval,
                this));
  }

  RecordingListener open(Question question) {
    return RecordingListener.open(source, question);
  }

  RecordingListener follow(Question question) {
    RecordingListener follower = open(question);
    time.settle();
    return follower;
  }

  List<Sent> setups() {
    return sent.stream().filter(s -> s.option().id() == 0).toList();
  }

  List<Sent> refreshes() {
    return sent.stream().filter(s -> isRefresh(s) && s.option().leaseSeconds() > 0).toList();
  }

  List<Sent> cancels() {
    return sent.stream().filter(s -> isRefresh(s) && s.option().leaseSeconds() == 0).toList();
  }

  List<Sent> acknowledgements() {
    return sent.stream().filter(s -> s.message().isResponse()).toList();
  }

  static boolean isEvent(DnsMessage message) {
    LlqOption option = LlqOption.firstIn(message);
    return option != null && option.opcode() == LlqOption.EVENT;
  }

  static boolean isPlainReply(DnsMessage message) {
    return message.isResponse() && LlqOption.firstIn(message) == null;
  }

  static List<Long> after(long millis) {
    return List.of(TimeUnit.MILLISECONDS.toNanos(millis));
  }

  static DnsRecord gone(DnsRecord record) {
    return record.withTtl(DnsRecord.TTL_REMOVE);
  }

  private static boolean isRefresh(Sent message) {
    return message.option().opcode() == LlqOption.REFRESH;
  }

  @Override
  public void subscriptionsChanged(int difference) {
    subscriptions += difference;
  }

  @Override
  public void count(Activity activity) {
    counts.merge(activity, 1, Integer::sum);
  }
}

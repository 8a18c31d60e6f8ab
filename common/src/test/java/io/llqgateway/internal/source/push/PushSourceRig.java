package io.llqgateway.internal.source.push;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.PushOrigin;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualRig;
import io.llqgateway.internal.testkit.Zone;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterEach;
import org.xbill.DNS.Type;

/** A source, a scripted origin, and a log of what the source reports. */
abstract class PushSourceRig extends VirtualRig {
  static final Question A = Question.of("a.test", Type.A);
  static final Question B = Question.of("b.test", Type.A);
  static final DnsRecord ONE = Records.of("a.test", Type.A, "192.0.2.1");
  static final DnsRecord TWO = Records.of("a.test", Type.A, "192.0.2.2");
  static final DnsRecord THREE = Records.of("a.test", Type.A, "192.0.2.3");
  static final DnsRecord TEXT = Records.of("a.test", Type.TXT, "x");
  static final String GRACEFUL = "closed by the peer";
  static final String RESET = "reset by the peer";

  final VirtualHost server = net.host("10.0.0.1");
  final VirtualHost client = net.host("10.0.0.2");
  final Zone zone = new Zone("test");
  final PushOrigin origin = new PushOrigin(server, 853, "push.test", zone);
  final List<SourceObserver.Activity> activities = new ArrayList<>();
  TlsPeer tls = new TlsPeer("push.test", null);
  DnsServer queries = new DnsServer(server.at(853).toSocketAddress(), tls);
  Duration keepaliveInterval = Duration.ofMinutes(2);
  Source source;
  int subscriptions;

  void start(boolean configured) {
    SourceObserver observer =
        new SourceObserver() {
          @Override
          public void subscriptionsChanged(int difference) {
            subscriptions += difference;
          }

          @Override
          public void count(Activity activity) {
            activities.add(activity);
          }
        };
    source =
        PushSource.KIND.create(
            new SourceEnvironment(client, new DnsClient(client), SourceEnvironment.Role.CLIENT)
                .withKeepaliveInterval(() -> keepaliveInterval),
            new SourceConfig(
                server.at(853).toSocketAddress(),
                tls,
                queries,
                configured ? ServerPolicy.CONFIGURED : ServerPolicy.DISCOVERED,
                Duration.ofSeconds(30),
                observer));
  }

  RecordingListener open(Question question) {
    return RecordingListener.open(source, question);
  }

  RecordingListener follow(Question question) {
    RecordingListener log = open(question);
    time.settle();
    return log;
  }

  void send(byte[] message) {
    origin.send(message);
    time.settle();
  }

  void push(DnsRecord... changes) {
    send(PushBytes.push(List.of(changes)));
  }

  /** Has the origin answer each request of this kind with these flags and TLVs. */
  void answer(int primary, int flags, String tlvs) {
    origin.script(
        message -> {
          boolean ours = PushBytes.primary(message) == primary;
          if (ours) {
            origin.send(PushBytes.message(PushBytes.u16(message, 0), flags, tlvs));
          }
          return ours;
        });
  }

  void behave() {
    origin.script(message -> false);
  }

  /** Checks that the count stays as it is until the last millisecond of the period. */
  void assertGrowsAfter(long millis, Supplier<Integer> count) {
    int before = count.get();
    time.advanceMillis(millis - 1);
    assertThat(count.get()).isEqualTo(before);
    time.advanceMillis(1);
    assertThat(count.get()).isGreaterThan(before);
  }

  @AfterEach
  void closingLeavesNothingBehind() {
    source.close();
    time.advanceMillis(2000);
    assertThat(origin.violations()).isEmpty();
    assertThat(subscriptions).isZero();
    assertThat(client.openSockets()).isZero();
  }
}

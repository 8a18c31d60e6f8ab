package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.testkit.Zone;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.xbill.DNS.Type;

/** A zone source in front of a model server, whose NOTIFY messages it heeds. */
final class ZoneRig {
  static final long POLL_MILLIS = 5000;

  final VirtualTime time;
  final VirtualNet net;
  final VirtualHost host;
  final Zone zone = new Zone("z.test");
  final AuthoritativeServer server;
  final Source source;
  final List<Question> asked = new ArrayList<>();

  ZoneRig(long seed, TsigKey key) {
    time = new VirtualTime(seed);
    net = new VirtualNet(time);
    host = net.host("10.0.0.1");
    server = new AuthoritativeServer(net, "10.0.0.53", zone);
    InetSocketAddress address = server.endpoint().toSocketAddress();
    Duration interval = Duration.ofMillis(POLL_MILLIS);
    SourceConfig config =
        new SourceConfig(
            address,
            null,
            DnsServer.plain(address),
            ServerPolicy.CONFIGURED,
            interval,
            SourceObserver.NONE,
            Duration.ofMinutes(5),
            key);
    source =
        ZoneSource.KIND.create(
            new SourceEnvironment(host, new DnsClient(host), SourceEnvironment.Role.GATEWAY),
            config);
    server.logTo(asked::add);
    server.alsoNotify(host.at(53));
    host.bindUdp(53, (from, bytes) -> source.checkNow(Zone.parse(bytes).questions().get(0).name()));
  }

  static Question question(String name) {
    return Question.of(name + ".z.test", Type.TXT);
  }

  static DnsRecord txt(String name, String text) {
    return Records.of(name + ".z.test", Type.TXT, text);
  }

  RecordingListener follow(String name) {
    return follow(question(name));
  }

  RecordingListener follow(Question question) {
    RecordingListener follower = RecordingListener.open(source, question);
    time.settle();
    return follower;
  }

  /** Publishes a changed zone, and lets far less than a poll interval pass. */
  void publish(Zone changed) {
    asked.clear();
    server.publish(changed);
    time.advanceMillis(50);
  }

  List<Question> asked(int type) {
    return asked.stream().filter(question -> question.type() == type).toList();
  }
}

package io.llqgateway.it.fuzz;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqScanner;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.DnsextdModel;
import io.llqgateway.internal.testkit.PushOrigin;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.testkit.Zone;
import io.llqgateway.internal.upstream.Router;
import io.llqgateway.internal.upstream.UpstreamFiles;
import java.util.HexFormat;
import org.slf4j.LoggerFactory;
import org.xbill.DNS.Type;

/** A zone that is served by LLQ, by DNS Push and by transfers, on a virtual net. */
final class FuzzRig {
  static final Question PRINTERS = Question.of("_ipp._tcp.example.test", Type.PTR);
  static final String LLQ = "llq://10.0.1.1";
  static final String PUSH = "push://10.0.1.2?name=push.example.test";
  static final String DNS_ADDRESS = "10.0.1.3";
  static final Settings SETTINGS = Settings.defaults().with(Options.THREADS, "2");

  private static final DnsRecord[] CHANGING = Records.printers("_ipp._tcp.example.test", 3);
  private static final DnsRecord[] FIXED = {
    Records.ptr("_ipp._tcp.example.test", "a._ipp._tcp.example.test"),
    Records.of("a._ipp._tcp.example.test", Type.SRV, "0 0 631 llq.example.test."),
    Records.of("alias.example.test", Type.CNAME, "llq.example.test."),
    Records.of("_dns-push-tls._tcp.example.test", Type.SRV, "0 0 853 push.example.test."),
    Records.of("_dns-llq._udp.example.test", Type.SRV, "0 0 5352 llq.example.test."),
    Records.of("llq.example.test", Type.A, "10.0.1.1"),
    Records.of("push.example.test", Type.A, "10.0.1.2")
  };
  private static final DnsRecord[] MANY = Records.printers("many.example.test", 60);

  final VirtualTime time = new VirtualTime(1);
  final VirtualNet net = new VirtualNet(time);
  final Zone zone = new Zone("example.test").add(FIXED).add(MANY);

  private final DnsextdModel dnsextd = DnsextdModel.on(net.host("10.0.1.1"), 5352, zone);
  private final PushOrigin push =
      new PushOrigin(net.host("10.0.1.2"), 853, "push.example.test", zone);
  private final AuthoritativeServer named = new AuthoritativeServer(net, DNS_ADDRESS, zone);
  private int changes;

  static {
    ((ch.qos.logback.classic.Logger) LoggerFactory.getLogger("io.llqgateway"))
        .setLevel(ch.qos.logback.classic.Level.ERROR);
  }

  static Router router(Network network, GatewayContext context) {
    return new Router(network, new DnsClient(network), context, () -> UpstreamFiles.NONE);
  }

  void change() {
    dnsextd.update(same -> same.remove(CHANGING).add(CHANGING[changes++ % CHANGING.length]));
    push.publish();
    named.publish(zone);
  }

  /** Fails unless the gateway has sent a well-formed message. */
  static void isWellFormed(byte[] message) {
    try {
      if (DsoMessage.isDso(message) && Bytes.u16(message, Header.QUESTION_COUNT_AT) == 0) {
        DsoMessage.parse(message);
      } else {
        DnsMessage.parse(message);
      }
    } catch (MalformedMessageException e) {
      throw new AssertionError(HexFormat.of().formatHex(message), e);
    }
  }

  /** A copy of the message, with this ID in its LLQ option if that has one. */
  static byte[] withLlqId(byte[] message, long id) {
    byte[] copy = message.clone();
    if (llqId(copy) != 0) {
      Bytes.put64(copy, LlqScanner.find(copy, copy.length) + LlqScanner.ID_AT, id);
    }
    return copy;
  }

  /** Zero if there is none. */
  static long llqId(byte[] message) {
    int option = LlqScanner.find(message, message.length);
    return option == LlqScanner.NOT_FOUND ? 0 : Bytes.i64(message, option + LlqScanner.ID_AT);
  }
}

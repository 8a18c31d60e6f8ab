package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.dso.Tlv;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.PushOrigin;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualRig;
import io.llqgateway.internal.testkit.Zone;
import java.time.Duration;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** A client of a DNS Push server for {@code a.test}, which refuses other zones. */
class ClientRig extends VirtualRig {
  static final String TYPE = "_ipp._tcp.a.test";

  final Zone zone = new Zone("a.test");
  final VirtualHost server = net.host("192.0.2.1");
  final VirtualHost client = net.host("192.0.2.9");
  final PushOrigin origin = new PushOrigin(server, 853, "192.0.2.1", zone);
  final ClientCore core =
      new ClientCore(client, ClientUrls.parse("push://192.0.2.1"), Duration.ofSeconds(30));

  /** Subscriptions to the names that this accepts get SERVFAIL. */
  Predicate<DnsName> failing = name -> false;

  /** Subscriptions to the names that this accepts get no response. */
  Predicate<DnsName> ignored = name -> false;

  ClientRig() {
    origin.script(this::intercept);
  }

  private boolean intercept(byte[] message) {
    if (!PushBytes.isDso(message) || PushBytes.primary(message) != Tlv.SUBSCRIBE) {
      return false;
    }
    DnsName name = PushBytes.questionIn(message).name();
    int rcode =
        !name.isUnder(zone.apex())
            ? Rcode.REFUSED
            : failing.test(name) ? Rcode.SERVFAIL : Rcode.NOERROR;
    if (rcode != Rcode.NOERROR) {
      origin.send(PushBytes.message(PushBytes.u16(message, 0), 0xb000 | rcode, ""));
    }
    return rcode != Rcode.NOERROR || ignored.test(name);
  }

  static DnsRecord ptr(String instance) {
    return Records.ptr(TYPE, instance + "." + TYPE);
  }

  static DnsRecord srv(String instance, String data) {
    return Records.of(instance + "." + TYPE, Type.SRV, data);
  }

  static DnsRecord address(String host, String address) {
    return Records.of(host + ".a.test", address.contains(":") ? Type.AAAA : Type.A, address);
  }

  static DnsRecord alias(String host, String target) {
    return Records.of(host + ".a.test", Type.CNAME, target);
  }

  /** An instance on a host of the same name. */
  static DnsRecord[] printer(String name) {
    return new DnsRecord[] {
      ptr(name), srv(name, "0 0 631 " + name + ".a.test."), address(name, "192.0.2.50")
    };
  }

  void change(Consumer<Zone> change) {
    change.accept(zone);
    origin.publish();
    seconds(3);
  }
}

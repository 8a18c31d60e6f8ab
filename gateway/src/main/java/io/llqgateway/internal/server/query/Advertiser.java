package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** Answers the SRV queries for LLQ and Push discovery (RFC 8764 §4, RFC 8765 §6.1). */
final class Advertiser {
  private static final int TTL = 60;
  private static final DnsName LLQ = DnsName.parse("_dns-llq._udp");
  private static final DnsName PUSH = DnsName.parse("_dns-push-tls._tcp");

  private final GatewayContext gateway;
  private final Supplier<AdvertisedPorts> ports;

  Advertiser(GatewayContext gateway, Supplier<AdvertisedPorts> ports) {
    this.gateway = gateway;
    this.ports = ports;
  }

  /** Null unless the question is ours to answer. */
  @Nullable EncodedResponse answer(Question question) {
    Optional<DnsName> host = gateway.get(Options.ADVERTISE);
    if (question.type() != Type.SRV || question.dnsClass() != DClass.IN || host.isEmpty()) {
      return null;
    }
    DnsName name = question.name();
    boolean llq = startsWith(name, LLQ);
    if (!(llq || startsWith(name, PUSH)) || !isConfigured(name.parent().parent())) {
      return null;
    }
    int port = llq ? ports.get().llq() : ports.get().push();
    byte[] rdata = new WireWriter().u16(0).u16(0).u16(port).bytes(host.get().wire()).toBytes();
    // Without a listener the answer is empty: the upstream's record would make clients bypass the
    // gateway.
    List<DnsRecord> records =
        port == 0 ? List.of() : List.of(new DnsRecord(name, Type.SRV, DClass.IN, TTL, rdata));
    return EncodedResponse.authoritative(EncodedResponse.Origin.GATEWAY, question, records);
  }

  private boolean isConfigured(DnsName zone) {
    return gateway.get(Options.UPSTREAM).stream().anyMatch(spec -> zone.isUnder(spec.zone()));
  }

  private static boolean startsWith(DnsName name, DnsName labels) {
    if (name.length() < labels.length() || name.wire()[0] != labels.wire()[0]) {
      return false;
    }
    byte[] start = Arrays.copyOf(name.wire(), labels.length());
    start[start.length - 1] = 0;
    return labels.matches(start, 0, start.length);
  }
}

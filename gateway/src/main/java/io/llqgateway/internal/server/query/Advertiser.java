package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AliasChain;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.upstream.UpstreamRequests;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** Answers the SRV queries for LLQ and Push discovery (RFC 8764 §4, RFC 8765 §6.1). */
final class Advertiser {
  private static final int TTL = 60;
  private static final DnsName LLQ = DnsName.parse("_dns-llq._udp");
  private static final DnsName PUSH = DnsName.parse("_dns-push-tls._tcp");

  private static final DnsName UDP = LLQ.parent();
  private static final DnsName TCP = PUSH.parent();

  private final GatewayContext gateway;
  private final UpstreamRequests upstreams;
  private final Supplier<AdvertisedPorts> ports;

  Advertiser(GatewayContext gateway, UpstreamRequests upstreams, Supplier<AdvertisedPorts> ports) {
    this.upstreams = upstreams;
    this.gateway = gateway;
    this.ports = ports;
  }

  /** Null unless the question is for one of the SRV records. */
  @Nullable EncodedResponse answer(Question question) {
    return question.type() == Type.SRV && isInvented(question, LLQ, PUSH)
        ? EncodedResponse.authoritative(question, records(question.name()))
        : null;
  }

  /**
   * Makes a reply agree that the SRV records exist, and so their names and their parents too (RFC
   * 8020). A signed reply stays as it is, because the gateway cannot sign.
   */
  AliasChain amend(AliasChain chain) {
    boolean service = isInvented(chain.links().get(0), LLQ, PUSH);
    boolean concerned =
        service || isInvented(chain.last(), UDP, TCP) || isInvented(chain.last(), LLQ, PUSH);
    return concerned && !chain.isSigned() ? new AliasChain(amend(chain.reply(), service)) : chain;
  }

  private DnsMessage amend(DnsMessage reply, boolean service) {
    Question question = reply.questions().get(0);
    if (service && (question.type() == Type.SRV || question.type() == Type.ANY)) {
      return DnsMessage.of(0, Header.AA, question, null).withAnswers(records(question.name()));
    }
    if (service && reply.answers().stream().anyMatch(record -> record.type() == Type.CNAME)) {
      // An alias, such as a wildcard's, cannot stand beside the SRV record.
      return DnsMessage.of(0, Header.AA, question, null);
    }
    return new DnsMessage(
        0,
        reply.flags() & ~Header.RCODE_MASK,
        reply.questions(),
        reply.answers(),
        reply.authority(),
        reply.additional(),
        reply.edns());
  }

  /**
   * Without a listener there is none: the upstream's record would make clients bypass the gateway.
   */
  private List<DnsRecord> records(DnsName name) {
    int port = startsWith(name, LLQ) ? ports.get().llq() : ports.get().push();
    return gateway
        .get(Options.ADVERTISE)
        .filter(host -> port != 0)
        .map(host -> new WireWriter().u16(0).u16(0).u16(port).bytes(host.wire()).toBytes())
        .map(rdata -> List.of(new DnsRecord(name, Type.SRV, DClass.IN, TTL, rdata)))
        .orElse(List.of());
  }

  /**
   * Whether the name is one of two prefixes, of equal depth, before a name in a configured zone.
   */
  private boolean isInvented(Question question, DnsName llqPrefix, DnsName pushPrefix) {
    DnsName name = question.name();
    if (question.dnsClass() != DClass.IN
        || gateway.get(Options.ADVERTISE).isEmpty()
        || !(startsWith(name, llqPrefix) || startsWith(name, pushPrefix))) {
      return false;
    }
    return isConfigured(llqPrefix.labelCount() == 1 ? name.parent() : name.parent().parent());
  }

  /** A zone of the gateway's own has these records already. */
  private boolean isConfigured(DnsName zone) {
    return !upstreams.isOwnZone(zone)
        && gateway.get(Options.UPSTREAM).stream().anyMatch(spec -> zone.isUnder(spec.zone()));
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

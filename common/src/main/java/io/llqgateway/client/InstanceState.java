package io.llqgateway.client;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.ServiceNames;
import io.llqgateway.internal.source.SourceOutage;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * What the SRV, TXT and address records of one instance amount to (RFC 6763 §5, §6).
 *
 * @param service set if it is {@link Kind#USABLE}
 * @param problem for people, why it is {@link Kind#UNUSABLE} or {@link Kind#FAILED}
 */
record InstanceState(
    Kind kind, @Nullable Service service, String problem, @Nullable SourceOutage outage) {
  enum Kind {
    USABLE,
    /** The records are known, and lead to no address and port. */
    UNUSABLE,
    /** Some records have yet to arrive. */
    PENDING,
    /** Some records are not known, because of an outage. */
    FAILED
  }

  static final InstanceState PENDING = new InstanceState(Kind.PENDING, null, "", null);

  private static final int WEIGHT_AT = 2;
  private static final int PORT_AT = 4;

  /**
   * The lowest priority, and then the highest weight. A draw would differ from update to update.
   */
  private static final Comparator<DnsRecord> PREFERENCE =
      Comparator.<DnsRecord>comparingInt(srv -> Bytes.u16(srv.rdata(), 0))
          .thenComparingInt(srv -> -Bytes.u16(srv.rdata(), WEIGHT_AT));

  static InstanceState read(QuestionGroup group, DnsName name) {
    if (!ServiceNames.isInstance(name)) {
      return unusable("the name is not of the form INSTANCE._SERVICE._tcp.DOMAIN");
    }
    ResolvedQuestion srv = group.resolve(Question.of(name, Type.SRV));
    ResolvedQuestion txt = group.resolve(Question.of(name, Type.TXT));
    if (srv.answers() == null) {
      return unknown(List.of(srv));
    }
    DnsRecord best =
        records(srv, Type.SRV).filter(each -> each.target() != null).min(PREFERENCE).orElse(null);
    if (best == null) {
      return unusable("it has no SRV record", List.of(srv));
    }
    DnsName host = Objects.requireNonNull(best.target());
    int port = Bytes.u16(best.rdata(), PORT_AT);
    if (host.isRoot() || port == 0) {
      // RFC 2782 for the root, and RFC 6763 §8 for port 0.
      return unusable("its SRV record says that it is not offered", List.of(srv));
    }
    ResolvedQuestion ipv4 = group.resolve(Question.of(host, Type.A));
    ResolvedQuestion ipv6 = group.resolve(Question.of(host, Type.AAAA));
    List<ResolvedQuestion> parts = List.of(srv, txt, ipv4, ipv6);
    if (parts.stream().anyMatch(part -> part.answers() == null)) {
      return unknown(parts);
    }
    List<InetAddress> addresses =
        Stream.concat(records(ipv4, Type.A), records(ipv6, Type.AAAA))
            .flatMap(InstanceState::address)
            .distinct()
            .toList();
    if (addresses.isEmpty()) {
      return unusable("its host " + host + " has no address", parts);
    }
    TxtAttributes attributes = TxtAttributes.of(records(txt, Type.TXT).toList());
    return new InstanceState(
        Kind.USABLE, new Service(name, host, port, addresses, attributes), "", firstOutage(parts));
  }

  boolean isPending() {
    return kind == Kind.PENDING;
  }

  private static InstanceState unknown(List<ResolvedQuestion> parts) {
    SourceOutage refusal = firstOutage(parts.stream().filter(ResolvedQuestion::isRefused).toList());
    if (refusal != null) {
      return unusable(refusal.reason());
    }
    SourceOutage outage = firstOutage(parts);
    return outage == null ? PENDING : new InstanceState(Kind.FAILED, null, outage.reason(), outage);
  }

  private static InstanceState unusable(String problem) {
    return unusable(problem, List.of());
  }

  private static InstanceState unusable(String problem, List<ResolvedQuestion> evidence) {
    return new InstanceState(Kind.UNUSABLE, null, problem, firstOutage(evidence));
  }

  private static @Nullable SourceOutage firstOutage(List<ResolvedQuestion> parts) {
    return parts.stream()
        .map(ResolvedQuestion::outage)
        .filter(Objects::nonNull)
        .findFirst()
        .orElse(null);
  }

  private static Stream<DnsRecord> records(ResolvedQuestion chain, int type) {
    return Objects.requireNonNull(chain.answers()).list().stream()
        .filter(each -> each.type() == type);
  }

  private static Stream<InetAddress> address(DnsRecord record) {
    try {
      return Stream.of(InetAddress.getByAddress(record.rdata()));
    } catch (UnknownHostException wrongLength) {
      return Stream.empty();
    }
  }
}

package io.llqgateway.internal.cli.doctor;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Checks the name servers of a zone that stands for a link, and its parent's (RFC 8766 §6.2). */
final class DelegationCheck {
  private static final int DNS_PORT = 53;
  private static final int MAX_TRIED = 4;
  private static final DnsName UNNAMED = DnsName.parse("localhost");

  private final ClientProbes probes;
  private final Findings findings;
  private final DnsName zone;

  DelegationCheck(ClientProbes probes, Findings findings, DnsName zone) {
    this.probes = probes;
    this.findings = findings;
    this.zone = zone;
  }

  /** Does nothing for other zones. A Discovery Proxy's has the serial 0 (RFC 8766 §6.1). */
  void run() {
    if (probes.records(Question.of(zone, Type.SOA)).stream()
        .noneMatch(soa -> Soa.isSoa(soa) && Soa.serial(soa) == 0)) {
      return;
    }
    findings.section("Delegation");
    List<DnsName> own = targets(probes.records(Question.of(zone, Type.NS)));
    if (own.isEmpty() || own.contains(UNNAMED)) {
      findings.fail("NS", "the zone names no server that others can reach");
      findings.advise("Start the gateway with --advertise and its host name.");
      return;
    }
    List<DnsName> delegated = delegatedServers();
    if (delegated.isEmpty()) {
      findings.warn(
          "parent", "no delegation was found, so only resolvers that forward the zone can find it");
    } else if (Set.copyOf(delegated).equals(Set.copyOf(own))) {
      findings.ok("parent", "it delegates the zone to " + list(own));
    } else {
      findings.fail(
          "parent",
          "it delegates the zone to " + list(delegated) + ", but the zone names " + list(own));
      findings.advise(
          "The parent's NS records must be the name of --advertise and those of peers=.");
    }
    own.stream()
        .filter(host -> !delegated.contains(host))
        .forEach(
            host ->
                findings.suggestRecord(
                    zone, "NS " + Findings.inZoneFile(host) + " ; in the parent zone"));
    own.stream().limit(MAX_TRIED).forEach(host -> checkServer(host, !delegated.isEmpty()));
  }

  /** A resolver that forwards the zone may use any port, but a delegation leads to port 53. */
  private void checkServer(DnsName host, boolean delegated) {
    if (host.isUnder(zone)) {
      findings.fail("NS", host + " lies in the zone, whose names belong to the link's devices");
      return;
    }
    BiConsumer<String, String> fault = delegated ? findings::fail : findings::warn;
    List<InetSocketAddress> addresses = addresses(host);
    if (addresses.isEmpty()) {
      fault.accept("NS", host + " has no A or AAAA record");
    }
    for (InetSocketAddress address : addresses) {
      String server = host + " at " + IpEndpoint.of(address);
      try {
        DnsMessage reply = probes.ask(address, Question.of(zone, Type.SOA));
        if (!reply.has(Header.AA) || reply.answers().stream().noneMatch(Soa::isSoa)) {
          throw new ClientProbes.Failure(
              "it answers " + Rcode.string(reply.rcode()) + " without the zone's SOA");
        }
        findings.ok("NS", server + " serves the zone");
      } catch (ClientProbes.Failure e) {
        fault.accept("NS", server + ": " + e.reason());
        findings.advise(
            "A delegation needs the gateway to listen on port 53, and --allow to list the resolvers.");
      }
    }
  }

  /** What the first of the parent's servers that answers says; none if no server does. */
  private List<DnsName> delegatedServers() {
    for (InetSocketAddress server : parentServers()) {
      try {
        DnsMessage reply = probes.ask(server, Question.of(zone, Type.NS));
        return targets(
            Stream.concat(reply.answers().stream(), reply.authority().stream())
                .filter(record -> record.type() == Type.NS && record.name().equals(zone))
                .toList());
      } catch (ClientProbes.Failure e) {
        findings.warn("parent", IpEndpoint.of(server) + ": " + e.reason());
      }
    }
    return List.of();
  }

  private List<InetSocketAddress> parentServers() {
    for (DnsName parent = zone.parent(); !parent.isRoot(); parent = parent.parent()) {
      List<DnsName> hosts = targets(probes.records(Question.of(parent, Type.NS)));
      if (!hosts.isEmpty()) {
        return hosts.stream()
            .limit(MAX_TRIED)
            .flatMap(host -> addresses(host).stream())
            .limit(MAX_TRIED)
            .toList();
      }
    }
    return List.of();
  }

  private List<InetSocketAddress> addresses(DnsName host) {
    return Stream.of(Type.A, Type.AAAA)
        .flatMap(type -> probes.records(Question.of(host, type)).stream())
        .map(record -> IpLiterals.parse(record.rdataText()))
        .filter(Objects::nonNull)
        .map(address -> new InetSocketAddress(address, DNS_PORT))
        .limit(MAX_TRIED)
        .toList();
  }

  private static List<DnsName> targets(List<DnsRecord> records) {
    return records.stream().map(DnsRecord::target).filter(Objects::nonNull).toList();
  }

  private static String list(List<DnsName> hosts) {
    return hosts.stream().map(DnsName::toString).sorted().collect(Collectors.joining(", "));
  }
}

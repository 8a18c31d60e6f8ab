package io.llqgateway.internal.cli.doctor;

import io.llqgateway.internal.cli.terminal.Palette;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.PemFile;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.discovery.AdvertisedService;
import io.llqgateway.internal.source.discovery.SrvTarget;
import java.io.IOException;
import java.io.PrintWriter;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/** Checks SOA, SRV, address, certificate and subscription, for DNS Push and for LLQ. */
public final class Doctor {
  /** The most SRV targets that are tried for a protocol, and the most addresses for a target. */
  private static final int MAX_TRIED = 4;

  private static final String ADDRESS_LINE = "A 192.0.2.1 ; put the gateway's address here";

  private final ClientProbes probes;
  private final Findings findings;
  private final DnsName zone;
  private final @Nullable Path trusted;
  private final Map<AdvertisedService, List<SrvTarget>> advertised =
      new EnumMap<>(AdvertisedService.class);

  private Doctor(ClientProbes probes, Findings findings, DnsName zone, @Nullable Path trusted) {
    this.probes = probes;
    this.findings = findings;
    this.zone = zone;
    this.trusted = trusted;
  }

  /** Prints the findings, and returns whether some protocol works and no step fails. */
  public static boolean examine(
      DnsName name,
      List<InetSocketAddress> resolvers,
      @Nullable Path trusted,
      PrintWriter out,
      Palette palette)
      throws IOException {
    if (trusted != null) {
      PemFile.read(trusted).certificates();
    }
    Findings findings = new Findings(out, palette);
    try (ClientProbes probes = new ClientProbes(resolvers)) {
      findings.section("Zone");
      DnsName zone = findZone(name, probes, findings, IpEndpoint.of(resolvers.get(0)));
      return findings.conclude(
          zone == null ? List.of() : new Doctor(probes, findings, zone, trusted).checkProtocols());
    }
  }

  private static @Nullable DnsName findZone(
      DnsName name, ClientProbes probes, Findings findings, IpEndpoint resolver) {
    try {
      DnsName zone =
          probes.zone(name).orElseThrow(() -> new ClientProbes.Failure("no zone holds " + name));
      if (zone.labelCount() < 2 && name.labelCount() == zone.labelCount() + 1) {
        throw new ClientProbes.Failure(name + " is no zone; the nearest is " + zone);
      }
      if (zone.length() + "_services._dns-sd._udp.".length() > DnsName.MAX_LENGTH) {
        throw new ClientProbes.Failure("the zone's name leaves no room for the names of discovery");
      }
      findings.ok(
          "SOA", zone.equals(name) ? zone + " is a zone" : name + " is in the zone " + zone);
      if (!probes.exists(Question.of(zone, Type.SOA))) {
        findings.warn(
            "Apple", "the zone's own name gives no SOA answer, which Apple's clients need");
      }
      return zone;
    } catch (ClientProbes.Failure e) {
      findings.fail("SOA", e.reason());
      findings.advise(
          "Check the spelling, and that the resolver " + resolver + " can reach the zone.");
      findings.advise(
          "A zone that a gateway serves from a link needs an NS record in its parent zone, or a resolver that forwards it.");
      return null;
    }
  }

  /** Returns the protocols that work. */
  private List<String> checkProtocols() {
    checkBrowsing();
    new DelegationCheck(probes, findings, zone).run();
    Map<AdvertisedService, String> failures = new EnumMap<>(AdvertisedService.class);
    for (AdvertisedService service : AdvertisedService.values()) {
      try {
        advertised.put(service, probes.targets(zone, service));
      } catch (ClientProbes.Failure e) {
        failures.put(service, e.reason());
      }
    }
    List<String> working = new ArrayList<>();
    for (AdvertisedService service : AdvertisedService.values()) {
      String title = service == AdvertisedService.PUSH ? "DNS Push" : "LLQ";
      findings.section(title);
      String failure = failures.get(service);
      if (failure != null) {
        findings.fail("SRV", failure);
      } else if (checkProtocol(service, advertised.getOrDefault(service, List.of()))) {
        working.add(title);
      }
    }
    return working;
  }

  private void checkBrowsing() {
    DnsName name = zone.prepend("lb._dns-sd._udp");
    if (!probes.exists(Question.of(name, Type.PTR))) {
      findings.warn("Apple", "no PTR record at " + name);
      findings.advise("Without it, devices that search this domain do not browse it unasked.");
      findings.suggestRecord(name, "PTR " + Findings.inZoneFile(zone));
      findings.suggestRecord(zone.prepend("b._dns-sd._udp"), "PTR " + Findings.inZoneFile(zone));
    }
  }

  private boolean checkProtocol(AdvertisedService service, List<SrvTarget> targets) {
    if (targets.isEmpty()) {
      reportAbsent(service);
    }
    boolean works = false;
    for (SrvTarget target : targets.stream().limit(MAX_TRIED).toList()) {
      findings.ok("SRV", srvName(service) + " names " + target.host() + " port " + target.port());
      List<InetAddress> addresses = addresses(target);
      for (InetAddress address : addresses.stream().limit(MAX_TRIED).toList()) {
        works |= tryServer(service, target, new InetSocketAddress(address, target.port()));
      }
      if (!addresses.isEmpty()) {
        warnIfUnreachable(service, target, addresses);
      }
    }
    return works;
  }

  private void reportAbsent(AdvertisedService service) {
    Optional<SrvTarget> other = advertised.values().stream().flatMap(List::stream).findFirst();
    String text = "no SRV record at " + srvName(service);
    DnsName host = other.map(SrvTarget::host).orElse(zone.prepend("gateway"));
    suggestSrv(service, host);
    if (other.isPresent()) {
      findings.warn("SRV", text);
    } else {
      findings.fail("SRV", text);
      findings.suggestRecord(host, ADDRESS_LINE);
    }
    findings.advise(
        service == AdvertisedService.PUSH
            ? "Apple's current clients speak only DNS Push, and will poll."
            : "Older Apple clients speak only LLQ, and will poll.");
  }

  private List<InetAddress> addresses(SrvTarget target) {
    try {
      List<InetAddress> addresses = probes.addresses(target);
      if (addresses.isEmpty()) {
        findings.fail("address", target.host() + " has no A or AAAA record");
        findings.suggestRecord(target.host(), ADDRESS_LINE);
      } else {
        findings.ok(
            "address",
            addresses.stream()
                .map(each -> IpEndpoint.of(each, 0).host())
                .collect(Collectors.joining(", ")));
      }
      return addresses;
    } catch (ClientProbes.Failure e) {
      findings.fail("address", e.reason());
      return List.of();
    }
  }

  private boolean tryServer(AdvertisedService service, SrvTarget target, InetSocketAddress server) {
    String at = IpEndpoint.of(server) + ": ";
    Question question = Question.of(zone.prepend("_services._dns-sd._udp"), Type.PTR);
    TlsPeer tls =
        service == AdvertisedService.PUSH ? new TlsPeer(target.hostName(), trusted) : null;
    String step = "connection";
    try {
      if (tls != null) {
        probes.handshake(server, tls);
        findings.ok("certificate", at + "trusted, and valid for " + tls.name());
      }
      step = "subscription";
      probes.subscribe(service, server, tls, question);
      findings.ok(step, at + "granted for " + question);
      return true;
    } catch (ClientProbes.Failure e) {
      if (e.reason().startsWith(TlsPeer.UNTRUSTED)) {
        // The advice in brackets is about URLs, and there is none here.
        findings.fail("certificate", at + e.reason().replaceFirst(" \\(name .*\\)$", ""));
        findings.advise(
            "Serve one for "
                + target.hostName()
                + " with --tls-cert. For a private authority, run doctor with --ca FILE.");
      } else {
        findings.fail(step, at + e.reason());
        findings.advise(
            "Check that the server listens there, allows this client and has an upstream for the zone.");
        suggestSrv(service, target.host());
      }
      return false;
    }
  }

  private void warnIfUnreachable(
      AdvertisedService service, SrvTarget target, List<InetAddress> addresses) {
    if (addresses.stream().allMatch(InetAddress::isLoopbackAddress)) {
      findings.warn("address", "it is loopback, which no other machine can reach");
    }
    if (service == AdvertisedService.PUSH) {
      findings.advise("Some Apple releases use a Push server only on their own subnet.");
    } else if (addresses.stream().noneMatch(Inet4Address.class::isInstance)) {
      findings.warn(
          "Apple", "its LLQ client looks up only IPv4, and " + target.host() + " has no A record");
      findings.suggestRecord(target.host(), ADDRESS_LINE);
    } else if (addresses.stream().anyMatch(InetAddress::isSiteLocalAddress)) {
      findings.warn(
          "Apple",
          "its LLQ client polls from a private address, unless the router maps a port for it");
    }
  }

  private void suggestSrv(AdvertisedService service, DnsName host) {
    Option<List<HostPort>> option =
        service == AdvertisedService.PUSH ? Options.TLS_LISTEN : Options.LISTEN;
    int port = Settings.defaults().get(option).get(0).port();
    findings.suggestRecord(
        srvName(service),
        "SRV 0 0 "
            + port
            + " "
            + Findings.inZoneFile(host)
            + " ; put the port of --"
            + option.name()
            + " here");
  }

  private DnsName srvName(AdvertisedService service) {
    return Objects.requireNonNull(service.nameIn(zone));
  }
}

package io.llqgateway.internal.cli;

import io.llqgateway.internal.cli.doctor.Doctor;
import io.llqgateway.internal.cli.terminal.Palette;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.discovery.ResolvConf;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** Examines a zone as its clients would find it. */
@Command(
    name = "doctor",
    description = "Walk the discovery that a client would do, and say what is wrong.",
    footer =
        "%nThe exit status is 0 if DNS Push or LLQ works and no step fails. A protocol that the zone does not advertise is only a warning.")
final class DoctorCommand extends Subcommand {
  @Parameters(paramLabel = "ZONE", description = "The zone, or any name in it.")
  private DnsName zone = DnsName.ROOT;

  @Mixin private final DiscoveryFlags discovery = new DiscoveryFlags();

  @Override
  public Integer call() throws IOException {
    List<InetSocketAddress> resolvers;
    try {
      resolvers = ResolvConf.addresses(discovery.resolver);
    } catch (IllegalArgumentException e) {
      throw badUsage(String.valueOf(e.getMessage()));
    }
    boolean healthy =
        Doctor.examine(zone, resolvers, discovery.ca, out(), Palette.ofStandardOutput());
    return healthy ? ExitCode.OK : ExitCode.SOFTWARE;
  }
}

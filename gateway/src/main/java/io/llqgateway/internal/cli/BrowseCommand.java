package io.llqgateway.internal.cli;

import io.llqgateway.client.Answer;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.ServiceNames;
import java.io.IOException;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** Follows the instances of a service type, or the service types of a domain. */
@Command(
    name = "browse",
    description = "Print services, with their addresses, as they come, change and go.")
final class BrowseCommand extends FollowCommand {
  @Parameters(
      index = "0",
      paramLabel = "SERVICE.DOMAIN",
      description = "Such as _ipp._tcp.example.com. A domain alone lists its service types.")
  private DnsName name = DnsName.ROOT;

  @Override
  public Integer call() throws IOException {
    if (!ServiceNames.isDomain(name)) {
      return follow(
          name.toString(),
          ItemFormat.SERVICES,
          (client, printer) -> client.browse(name.toString(), ChangePrinter.ofServices(printer)));
    }
    // RFC 6763 §9.
    return follow(
        name.toString(),
        ItemFormat.SERVICE_TYPES,
        (client, printer) ->
            client.follow(
                name.prepend("_services._dns-sd._udp").toString(),
                "PTR",
                printer.ofAnswers(BrowseCommand::types)));
  }

  private static List<DnsName> types(List<Answer> answers) {
    return answers.stream()
        .filter(answer -> answer.type().equals("PTR"))
        .map(answer -> DnsName.parse(answer.text()))
        .filter(ServiceNames::isType)
        .toList();
  }
}

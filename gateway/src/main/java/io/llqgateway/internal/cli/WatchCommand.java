package io.llqgateway.internal.cli;

import io.llqgateway.internal.dns.DnsName;
import java.io.IOException;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** Follows one question, and the aliases that it leads through. */
@Command(name = "watch", description = "Print a name's records as they are added and removed.")
final class WatchCommand extends FollowCommand {
  @Parameters(index = "0", paramLabel = "NAME", description = "Such as _ipp._tcp.example.com.")
  private DnsName name = DnsName.ROOT;

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "TYPE",
      description = "Default: PTR for a service type, SRV for an instance, otherwise A.")
  private @Nullable String type;

  @Override
  public Integer call() throws IOException {
    String wanted = type == null ? defaultType(name) : type.toUpperCase(Locale.ROOT);
    return follow(
        name + " " + wanted,
        ItemFormat.RECORDS,
        (client, printer) ->
            client.follow(name.toString(), wanted, printer.ofAnswers(answers -> answers)));
  }

  /** By the shapes of names in RFC 6763 §4.1, §7.1 and §11. */
  static String defaultType(DnsName name) {
    String text = name.toLowerCase().toString();
    if (text.startsWith("_dns-llq.") || text.startsWith("_dns-push-tls.")) {
      return "SRV";
    }
    if (text.matches(
        "(_[^.]+\\._(tcp|udp)|.+\\._sub|[^.]+\\._dns-sd\\._udp)\\..*|.*\\.(in-addr|ip6)\\.arpa\\.")) {
      return "PTR";
    }
    return text.matches(".+\\._(tcp|udp)\\..*") ? "SRV" : "A";
  }
}

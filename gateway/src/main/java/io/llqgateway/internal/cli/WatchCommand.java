package io.llqgateway.internal.cli;

import io.llqgateway.client.LiveDns;
import io.llqgateway.internal.cli.terminal.Palette;
import io.llqgateway.internal.dns.DnsName;
import java.io.IOException;
import java.time.Clock;
import java.time.Duration;
import java.time.ZoneId;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** Follows one question with the public client, until a signal comes or the output is closed. */
@Command(name = "watch", description = "Print a name's records as they are added and removed.")
final class WatchCommand extends Subcommand {
  @Parameters(index = "0", paramLabel = "NAME", description = "Such as _ipp._tcp.example.com.")
  private DnsName name = DnsName.ROOT;

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "TYPE",
      description = "Default: PTR for a service type, SRV for an instance, otherwise A.")
  private @Nullable String type;

  @Option(
      names = "--server",
      paramLabel = "URL",
      description =
          "llq://HOST[:5352] or push://HOST[:853], which takes ?ca=FILE&name=NAME or ?pin=SHA256. Default: the zone's own, by discovery")
  private @Nullable String server;

  @Option(names = "--json", description = "Print one JSON object for each add and remove.")
  private boolean json;

  @Option(
      names = "--check-interval",
      paramLabel = "D",
      description = "How often to check that the --server still has the subscription. Default: 5s")
  private Duration checkInterval = Duration.ofSeconds(5);

  @Mixin private final DiscoveryFlags discovery = new DiscoveryFlags();

  @Override
  public Integer call() throws IOException {
    String wanted = type == null ? defaultType(name) : type.toUpperCase(Locale.ROOT);
    String subject =
        name + " " + wanted + (server == null ? "" : " at " + server.replaceFirst("\\?.*", ""));
    ChangeFormat format =
        json ? ChangeFormat.json() : ChangeFormat.text(Palette.ofStandardOutput());
    WatchPrinter printer =
        new WatchPrinter(subject, format, Clock.system(ZoneId.systemDefault()), out(), err());
    Signals.onStop(printer::stop);
    try (LiveDns client = open()) {
      client.subscribe(name.toString(), wanted, printer);
      printer.awaitEnd();
    } catch (IllegalArgumentException e) {
      throw badUsage(String.valueOf(e.getMessage()));
    }
    return CommandLine.ExitCode.OK;
  }

  private LiveDns open() throws IOException {
    if (server != null) {
      if (discovery.ca != null
          || spec.commandLine().getParseResult().hasMatchedOption("--resolver")) {
        throw new IllegalArgumentException(
            "--resolver and --ca are for discovery; with --server, write ?ca=FILE in its URL");
      }
      return LiveDns.server(server).checkInterval(checkInterval).open();
    }
    LiveDns.DiscoveryBuilder builder = LiveDns.discovery().resolver(discovery.resolver);
    return (discovery.ca == null ? builder : builder.trustedCertificates(discovery.ca)).open();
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

package io.llqgateway.internal.cli;

import io.llqgateway.client.LiveDns;
import java.io.IOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** A {@code @Mixin} for the commands that subscribe at a named or a discovered server. */
final class ServerFlags {
  @Option(
      names = "--server",
      paramLabel = "URL",
      description =
          "llq://HOST[:5352] or push://HOST[:853], which takes ?ca=FILE&name=NAME or ?pin=SHA256."
              + " HOST:PORT alone is LLQ, or DNS Push at 853 and 8853. Default: the zone's own, by discovery")
  private @Nullable String server;

  @Option(
      names = "--check-interval",
      paramLabel = "D",
      description = "How often to check that the --server still has the subscription. Default: 5s")
  private Duration checkInterval = Duration.ofSeconds(5);

  @Mixin private final DiscoveryFlags discovery = new DiscoveryFlags();

  /** Such as {@code " at llq://192.0.2.1"}, or nothing if the server is discovered. */
  String place() {
    return server == null ? "" : " at " + server.replaceFirst("\\?.*", "");
  }

  /** Throws {@link IllegalArgumentException} with the reason, if the flags cannot work. */
  LiveDns open(CommandLine.ParseResult given) throws IOException {
    if (server == null) {
      LiveDns.DiscoveryBuilder builder = LiveDns.discovery().resolver(discovery.resolver);
      return (discovery.ca == null ? builder : builder.trustedCertificates(discovery.ca)).open();
    }
    if (given.hasMatchedOption("--resolver")) {
      throw new IllegalArgumentException("--resolver is for discovery; give either it or --server");
    }
    if (discovery.ca != null) {
      throw new IllegalArgumentException(
          "--ca is for discovery; in its place write --server 'push://HOST:PORT?ca=FILE'");
    }
    return LiveDns.server(server).checkInterval(checkInterval).open();
  }
}

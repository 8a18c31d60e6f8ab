package io.llqgateway.internal.cli;

import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** A {@code @Mixin} for the commands that find a zone's servers as a client does. */
final class DiscoveryFlags {
  @Option(
      names = "--resolver",
      paramLabel = "ADDRESS[:PORT]",
      description = "The resolver that discovery asks. Default: system")
  String resolver = "system";

  @Option(
      names = "--ca",
      paramLabel = "FILE",
      description = "PEM authorities to trust for discovered DNS Push servers. Default: the JDK's")
  @Nullable Path ca;
}

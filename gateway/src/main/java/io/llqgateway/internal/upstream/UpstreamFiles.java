package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.io.PemFile;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.UpstreamSpec;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.discovery.ResolvConf;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What the upstream settings keep in files. Reading blocks, so it is done before the loop acts. */
public final class UpstreamFiles {
  /** For settings that name no key and not the system's resolver. */
  public static final UpstreamFiles NONE = new UpstreamFiles(Map.of(), List.of());

  private final Map<Path, TsigKey> keys;

  private final List<HostPort> systemResolvers;

  private UpstreamFiles(Map<Path, TsigKey> keys, List<HostPort> systemResolvers) {
    this.keys = keys;

    this.systemResolvers = systemResolvers;
  }

  /**
   * Reads and checks the TSIG keys and the trusted certificates.
   *
   * @throws IllegalArgumentException with one line for each file that cannot be used
   */
  public static UpstreamFiles read(Settings settings) {
    UpstreamFiles files = new UpstreamFiles(new HashMap<>(), List.of());
    Set<String> problems = new LinkedHashSet<>();
    for (UpstreamSpec spec : settings.get(Options.UPSTREAM)) {
      attempt(
          "the TSIG key",
          spec.url().key(),
          file -> files.keys.put(file, TsigKey.read(file)),
          problems);
      attempt("the certificates", spec.url().ca(), UpstreamFiles::checkCertificates, problems);
    }
    Path discoveredCa = settings.get(Options.DISCOVERED_CA).orElse(null);
    attempt("the certificates", discoveredCa, UpstreamFiles::checkCertificates, problems);

    if (!problems.isEmpty()) {
      throw new IllegalArgumentException(String.join("\n", problems));
    }
    return files;
  }

  /** A copy in which {@code system} stands for these servers. */
  public UpstreamFiles withSystemResolvers(List<HostPort> servers) {
    return new UpstreamFiles(keys, servers);
  }

  @Nullable TsigKey key(ServerUrl url) {
    return url.key() == null ? null : keys.get(url.key());
  }

  List<HostPort> resolvers(List<HostPort> setting) {
    return setting.stream()
        .flatMap(each -> ResolvConf.isSystem(each) ? systemResolvers.stream() : Stream.of(each))
        .toList();
  }

  private interface Reader {
    void read(Path file) throws IOException;
  }

  private static void attempt(
      String what, @Nullable Path file, Reader reader, Set<String> problems) {
    try {
      if (file != null) {
        reader.read(file);
      }
    } catch (IllegalArgumentException e) {
      problems.add(e.getMessage());
    } catch (IOException e) {
      String why =
          e instanceof java.nio.file.FileSystemException
              ? "it is missing or unreadable"
              : e.getMessage();
      problems.add(Presentation.safe("cannot use " + what + " in " + file + ": " + why));
    }
  }

  private static void checkCertificates(Path file) throws IOException {
    try {
      PemFile.read(file).certificates();
    } catch (IOException e) {
      // The caller names the file.
      throw new IOException(String.valueOf(e.getMessage()).replace(file + " ", "it "), e);
    }
  }
}

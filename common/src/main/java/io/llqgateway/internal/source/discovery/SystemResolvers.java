package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.source.HostPort;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The name servers of a resolv.conf that may change. A file that is missing or names none may be in
 * the middle of a rewrite, so the servers that were last read stay in use.
 */
public final class SystemResolvers {
  /** How often to call {@link #refresh}. */
  public static final Duration REFRESH = Duration.ofSeconds(1);

  /** Why a lookup fails while there is no server. */
  public static final String NONE_YET = "resolv.conf names no resolver";

  private static final Logger LOG = LoggerFactory.getLogger(SystemResolvers.class);

  private final Path file;
  private volatile List<HostPort> servers = List.of();
  private boolean warned;

  public SystemResolvers(Path file) {
    this.file = file;
  }

  /** None until the file has named one. Any thread may call. */
  public List<HostPort> servers() {
    return servers;
  }

  /**
   * Reads the file by its path, so through any new link, and says if the servers changed. It
   * blocks.
   */
  public synchronized boolean refresh() {
    List<HostPort> before = servers;
    try {
      servers = List.copyOf(ResolvConf.read(file));
      if (warned || (!before.isEmpty() && !before.equals(servers))) {
        LOG.info("the resolvers in {} are now {}", file, servers);
      }
      warned = false;
    } catch (IOException e) {
      if (!warned) {
        LOG.warn(
            "{} names no resolver ({}); {}",
            file,
            e instanceof FileSystemException ? "it is missing or unreadable" : e.getMessage(),
            before.isEmpty() ? "waiting for one" : "keeping " + before);
      }
      warned = true;
    }
    return !before.equals(servers);
  }
}

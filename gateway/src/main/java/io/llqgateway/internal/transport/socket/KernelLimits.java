package io.llqgateway.internal.transport.socket;

import com.sun.management.UnixOperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import java.util.Optional;

/** Returns warnings if the system's limits on socket buffers or open files are too low. */
public final class KernelLimits {
  /** Room for some ten thousand acknowledgements. */
  public static final int UDP_BUFFER_BYTES = 4 << 20;

  /** Descriptors reserved for listeners, upstream sockets and files. */
  private static final int SPARE_DESCRIPTORS = 256;

  private KernelLimits() {}

  public static Optional<String> checkBuffers(int grantedBytes) {
    return grantedBytes >= UDP_BUFFER_BYTES
        ? Optional.empty()
        : Optional.of(
            "UDP socket buffers are limited to "
                + grantedBytes
                + " bytes, so bursts may be lost; raise the sysctls net.core.rmem_max and net.core.wmem_max to "
                + UDP_BUFFER_BYTES);
  }

  public static Optional<String> checkDescriptors(long limit, int maxConnections) {
    long needed = (long) maxConnections + SPARE_DESCRIPTORS;
    return limit >= needed || maxConnections == Integer.MAX_VALUE
        ? Optional.empty()
        : Optional.of(
            "The limit of "
                + limit
                + " open files is too low for --max-connections; raise it to "
                + needed
                + " (ulimit -n, or LimitNOFILE in systemd)");
  }

  /** The most connections that fit in the descriptor limit, after the reserve. */
  public static int connectionsWithin(long limit) {
    return (int) Math.min(Integer.MAX_VALUE, Math.max(limit / 2, limit - SPARE_DESCRIPTORS));
  }

  public static long descriptors() {
    return ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean unix
        ? unix.getMaxFileDescriptorCount()
        : Long.MAX_VALUE;
  }
}

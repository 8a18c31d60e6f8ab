package io.llqgateway.internal.cli.bench;

import com.sun.jna.Platform;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Linux answers for all of 127.0.0.0/8, so there client {@code c} is 127.1.0.0 + {@code c}. */
final class ClientAddresses {
  static final int FIRST = 0x7f010000;

  private ClientAddresses() {}

  static boolean areDistinct(InetSocketAddress server) {
    return Platform.isLinux()
        && server.getAddress() instanceof Inet4Address address
        && address.isLoopbackAddress();
  }

  /** What the client binds to, or null for the kernel's choice. */
  static @Nullable InetSocketAddress local(InetSocketAddress server, int client)
      throws UnknownHostException {
    byte[] address = ByteBuffer.allocate(4).putInt(FIRST + client).array();
    return areDistinct(server) ? new InetSocketAddress(InetAddress.getByAddress(address), 0) : null;
  }
}

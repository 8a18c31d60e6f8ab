package io.llqgateway.internal.io;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.Presentation;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;

/** An address and port as plain numbers. IPv4 is mapped into IPv6 (RFC 4291 §2.5.5.2). */
public record IpEndpoint(long high, long low, int port) {
  private static final long IPV4_PREFIX = 0xffffL << 32;

  public static IpEndpoint of(InetSocketAddress address) {
    return of(address.getAddress(), address.getPort());
  }

  public static IpEndpoint of(InetAddress address, int port) {
    byte[] bytes = address.getAddress();
    return bytes.length == 4
        ? ofIpv4(Bytes.i32(bytes, 0), port)
        : new IpEndpoint(Bytes.i64(bytes, 0), Bytes.i64(bytes, 8), port);
  }

  public static IpEndpoint ofIpv4(int address, int port) {
    return new IpEndpoint(0, IPV4_PREFIX | Integer.toUnsignedLong(address), port);
  }

  public boolean isIpv4() {
    return high == 0 && (low >>> 32) == 0xffff;
  }

  public boolean isLoopback() {
    return isIpv4() ? ((int) low >>> 24) == 127 : high == 0 && low == 1;
  }

  /** Whether it is in fe80::/10. */
  public boolean isIpv6LinkLocal() {
    return high >>> 54 == 0xfe80 >>> 6;
  }

  public InetAddress address() {
    ByteBuffer bytes =
        isIpv4()
            ? ByteBuffer.allocate(4).putInt((int) low)
            : ByteBuffer.allocate(16).putLong(high).putLong(low);
    try {
      return InetAddress.getByAddress(bytes.array());
    } catch (UnknownHostException e) {
      throw new IllegalStateException("an address of 4 or 16 bytes was refused", e);
    }
  }

  public InetSocketAddress toSocketAddress() {
    return new InetSocketAddress(address(), port);
  }

  /** The address as text, without the port. */
  public String host() {
    return Presentation.address(address().getAddress());
  }

  @Override
  public String toString() {
    return (isIpv4() ? host() : "[" + host() + "]") + ":" + port;
  }
}

package io.llqgateway.internal.io;

import java.net.InetAddress;
import java.net.UnknownHostException;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Address;

/** Reads address literals without ever asking a resolver. */
public final class IpLiterals {
  private IpLiterals() {}

  /** Returns null unless the text is an IPv4 or IPv6 address. */
  public static @Nullable InetAddress parse(String text) {
    byte[] bytes = Address.toByteArray(text, text.contains(":") ? Address.IPv6 : Address.IPv4);
    try {
      return bytes == null ? null : InetAddress.getByAddress(bytes);
    } catch (UnknownHostException e) {
      return null;
    }
  }
}

package io.llqgateway.internal.io;

import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Address;

/**
 * Reads address literals without ever asking a resolver.
 *
 * <p>An IPv6 address may name its interface, as in {@code fe80::53%lan} (RFC 4007 §11). That scope
 * stays text, kept as the address's host name, because the interface may not exist yet and gets a
 * new number when it is made again. It is looked up each time a socket is opened.
 */
public final class IpLiterals {
  private static final Pattern SCOPE = Pattern.compile("[\\w.@+-]{1,32}");

  private IpLiterals() {}

  /** Why a text of digits and dots is no IPv4 address. */
  public static String ipv4Fault(String text) {
    String[] numbers = text.split("\\.", -1);
    if (numbers.length != 4 || List.of(numbers).contains("")) {
      return "it needs four numbers, as in 192.0.2.1";
    }
    for (String number : numbers) {
      if (number.matches("0[0-9]+")) {
        return "write " + number + " without the leading zero, which some programs read as octal";
      }
      if (number.length() > 3 || Integer.parseInt(number) > 0xff) {
        return number + " is above 255";
      }
    }
    return "write it as in 192.0.2.1";
  }

  /** Returns null unless the text is an IPv4 or IPv6 address. */
  public static @Nullable InetAddress parse(String text) {
    String literal = withoutScope(text);
    byte[] bytes =
        Address.toByteArray(literal, literal.contains(":") ? Address.IPv6 : Address.IPv4);
    try {
      InetAddress address = bytes == null ? null : InetAddress.getByAddress(bytes);
      if (literal.length() == text.length()) {
        return address;
      }
      boolean valid =
          address instanceof Inet6Address
              && SCOPE.matcher(text.substring(literal.length() + 1)).matches();
      return valid ? InetAddress.getByAddress(text, bytes) : null;
    } catch (UnknownHostException e) {
      return null;
    }
  }

  public static String withoutScope(String text) {
    int percent = text.indexOf('%');
    return percent < 0 ? text : text.substring(0, percent);
  }

  /** The name or number of the address's interface; empty if it has none. */
  public static String scopeOf(InetAddress address) {
    if (!(address instanceof Inet6Address)) {
      return "";
    }
    // Unlike InetAddress.getHostName, this makes no reverse lookup.
    String text = new InetSocketAddress(address, 0).getHostString();
    int percent = text.indexOf('%');
    return percent < 0 ? "" : text.substring(percent + 1);
  }

  /** Such as {@code 192.0.2.1:53} or {@code [fe80::53%lan]:53}. */
  public static String describe(InetSocketAddress address) {
    String scope = scopeOf(address.getAddress());
    String text = IpEndpoint.of(address).toString();
    return scope.isEmpty() || !address.getAddress().isLinkLocalAddress()
        ? text
        : text.replace("]", "%" + scope + "]");
  }
}

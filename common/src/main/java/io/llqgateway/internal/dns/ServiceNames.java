package io.llqgateway.internal.dns;

import java.util.Arrays;

/** The shapes of DNS-SD's names (RFC 6763 §4.1, §7). */
public final class ServiceNames {
  private ServiceNames() {}

  /** Whether it is like {@code _ipp._tcp.example.com}. */
  public static boolean isType(DnsName name) {
    return name.labelCount() > 2 && name.wire()[1] == '_' && isProtocol(name.parent());
  }

  /** Whether it is like {@code _color._sub._ipp._tcp.example.com}. */
  public static boolean isSubtype(DnsName name) {
    return firstLabel(name.parent()).equals("_sub") && isType(name.parent().parent());
  }

  /** Whether it is like {@code Laser._ipp._tcp.example.com}. */
  public static boolean isInstance(DnsName name) {
    return isType(name.parent());
  }

  /** Whether no label is {@code _tcp} or {@code _udp}. */
  public static boolean isDomain(DnsName name) {
    return name.isRoot() || (!isProtocol(name) && isDomain(name.parent()));
  }

  /** The first two labels of a service type's name, in lower case and without a final dot. */
  public static String type(DnsName name) {
    return firstLabel(name) + "." + firstLabel(name.parent());
  }

  /** The rest of a service type's name, in lower case. */
  public static String domain(DnsName name) {
    return name.parent().parent().toLowerCase().toString();
  }

  private static boolean isProtocol(DnsName name) {
    String label = firstLabel(name);
    return label.equals("_tcp") || label.equals("_udp");
  }

  private static String firstLabel(DnsName name) {
    byte[] alone = Arrays.copyOf(name.toLowerCase().wire(), name.wire()[0] + 2);
    alone[alone.length - 1] = 0;
    String text = Presentation.name(alone);
    return text.substring(0, text.length() - 1);
  }
}

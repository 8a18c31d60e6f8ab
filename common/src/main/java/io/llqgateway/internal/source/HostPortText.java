package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.IpLiterals;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Other programs' ways to write a host with a port, and the reasons why a text is none. */
public final class HostPortText {
  private static final Pattern PORT_WORD = Pattern.compile("(?i)(?<=\\S)\\s+port\\s+(?=[0-9])");
  private static final Pattern MARKED_PORT = Pattern.compile("([^@#]+)[@#]([0-9]+)");
  private static final Pattern HOST_AND_PORT =
      Pattern.compile("(?s)\\[([^\\]]*)\\](?::(.*))?|([^:]*):([^:]*)");

  private HostPortText() {}

  /**
   * Turns each {@code ADDRESS port N} of BIND into one word, so that a list can be split at spaces.
   */
  public static String joinPorts(String text) {
    return PORT_WORD.matcher(text).replaceAll("@");
  }

  /**
   * Rewrites {@code HOST@PORT}, {@code HOST#PORT} and {@code HOST port PORT} as {@code HOST:PORT}.
   */
  public static String withColon(String text) {
    Matcher marked = MARKED_PORT.matcher(joinPorts(text));
    if (!marked.matches()) {
      return text;
    }
    String host = marked.group(1);
    boolean isBareIpv6 = host.indexOf(':') != host.lastIndexOf(':') && !host.startsWith("[");
    return (isBareIpv6 ? "[" + host + "]" : host) + ":" + marked.group(2);
  }

  /** Says why the text is no host with an optional port, and what to write. */
  static String fault(String text, int defaultPort) {
    if (text.matches("(?s).*@[0-9]+#.*")) {
      return "a #NAME after the port is not read; DNS Push takes it as push://HOST:PORT?name=NAME";
    }
    if (text.matches("(?s).*@.*[^0-9].*")) {
      // The text is not quoted, because it may hold a password.
      return "only a port may follow @; a server takes no user name or password";
    }
    Matcher parts = HOST_AND_PORT.matcher(text);
    String host = text;
    String port = null;
    if (parts.matches()) {
      host = parts.group(1) != null ? parts.group(1) : parts.group(3);
      port = parts.group(1) != null ? parts.group(2) : parts.group(4);
    }
    String example = "192.0.2.1:" + defaultPort;
    String cause;
    if (text.contains("://")) {
      cause = "is a URL; write only the host and port, as in " + example;
    } else if (text.contains("/")) {
      cause = "has a prefix length or a path; leave out / and what follows";
    } else if (host.isEmpty() || host.equals("*") || (port == null && host.matches("[0-9]+"))) {
      cause = "names no host; write one, as in " + example;
    } else if (host.matches("[0-9.]+") && IpLiterals.parse(host) == null) {
      cause = "is not an IPv4 address: " + IpLiterals.ipv4Fault(host);
    } else if (port != null && (!port.matches("[0-9]{1,5}") || Integer.parseInt(port) > 0xffff)) {
      cause = "has a bad port; write a number up to 65535, as in " + example;
    } else if (host.contains(":") || host.contains("[")) {
      cause = "is not an IPv6 address; write one as 2001:db8::1 or [2001:db8::1]:" + defaultPort;
    } else if (host.chars().anyMatch(point -> point > 0x7f)) {
      cause = "is not an ASCII host name; write an international name in its xn-- form";
    } else {
      cause =
          "is neither an address nor a host name, which has only letters, digits and hyphens between single dots";
    }
    return "'" + Presentation.safe(text) + "' " + cause;
  }
}

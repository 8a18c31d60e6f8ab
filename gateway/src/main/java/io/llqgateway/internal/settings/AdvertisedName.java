package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.source.HostPortText;
import java.util.OptionalInt;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the value of {@code advertise}: a host name, which may have a port. */
final class AdvertisedName {
  private static final Pattern PORT = Pattern.compile(":([0-9]{1,5})$");

  private AdvertisedName() {}

  /**
   * Throws {@link IllegalArgumentException} with the reason, if the text cannot be the target of an
   * SRV record.
   */
  static DnsName parse(String text) {
    String host = PORT.matcher(HostPortText.withColon(text)).replaceFirst("");
    if (IpLiterals.parse(text) != null
        || IpLiterals.parse(host.replaceAll("[\\[\\]]", "")) != null) {
      throw new IllegalArgumentException(
          "'"
              + text
              + "' is an address, but an SRV record needs a name (RFC 2782); write a host name that has this address");
    }
    if (host.matches(
        "(?is)yes|on|true|auto|[0-9][0-9.]*|[^\\\\]*[\\p{Punct}\\s&&[^-_.\\\\]][^\\\\]*")) {
      throw new IllegalArgumentException(
          "'" + text + "' is not one host name; write this gateway's, as in gateway.example.com");
    }
    return DnsName.parse(host);
  }

  static OptionalInt port(String text) {
    Matcher port = PORT.matcher(HostPortText.withColon(text));
    return port.find() ? OptionalInt.of(Integer.parseInt(port.group(1))) : OptionalInt.empty();
  }
}

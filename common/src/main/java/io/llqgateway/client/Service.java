package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.ServiceNames;
import java.net.InetAddress;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** One instance of a DNS-SD service (RFC 6763), with all that is needed to connect to it. */
public final class Service {
  private final DnsName name;
  private final DnsName host;
  private final int port;
  private final List<InetAddress> addresses;
  private final TxtAttributes txt;

  Service(DnsName name, DnsName host, int port, List<InetAddress> addresses, TxtAttributes txt) {
    this.name = name;
    this.host = host;
    this.port = port;
    this.addresses = addresses;
    this.txt = txt;
  }

  /**
   * The whole name, escaped as {@link Answer#name} is. Without ASCII case, it identifies the
   * instance from one update to the next.
   */
  public String name() {
    return name.toString();
  }

  /**
   * The name for people, such as {@code Café Laser 2.0}. Nothing is escaped, so it may hold any
   * character. Bytes that are not UTF-8 become U+FFFD.
   */
  public String instance() {
    return new String(name.wire(), 1, name.wire()[0], StandardCharsets.UTF_8);
  }

  /** Such as {@code _ipp._tcp}, in lower case. */
  public String type() {
    return ServiceNames.type(name.parent());
  }

  /** Such as {@code example.com.}, in lower case. */
  public String domain() {
    return ServiceNames.domain(name.parent());
  }

  /** The target of the SRV record, in lower case and with its final dot. It may be an alias. */
  public String host() {
    return host.toLowerCase().toString();
  }

  /** The port of the SRV record, from 1 to 65535. */
  public int port() {
    return port;
  }

  /** The host's addresses, IPv4 first. There is at least one. */
  public List<InetAddress> addresses() {
    return addresses;
  }

  /** The keys and values of the TXT record. */
  public TxtAttributes txt() {
    return txt;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    if (other == this) {
      return true;
    }
    return other instanceof Service service
        && name.equals(service.name)
        && instance().equals(service.instance())
        && host.equals(service.host)
        && port == service.port
        && addresses.equals(service.addresses)
        && txt.equals(service.txt);
  }

  @Override
  public int hashCode() {
    return Objects.hash(name, host, port, addresses, txt);
  }

  /** One line that is safe for logs and terminals. */
  @Override
  public String toString() {
    return name + " at " + host + ":" + port;
  }
}

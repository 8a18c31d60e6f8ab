package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Presentation;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What a URL says of a link: {@code SCHEME://INTERFACE[?KEY=VALUE&…]}.
 *
 * @param hosts the zone for host names, if they have their own
 * @param types the service types to show, such as {@code _ipp._tcp}; empty for all
 * @param peers the host names of the other gateways that serve the same zone from this link
 */
public record LinkUrl(
    String interfaceName,
    @Nullable DnsName hosts,
    List<DnsName> types,
    Hidden hidden,
    List<DnsName> peers) {
  public static final List<String> PARAMETERS = List.of("hosts", "types", "hide", "peers");

  private static final Pattern INTERFACE = Pattern.compile("[!-~&&[^/:?]]{1,15}");
  private static final Pattern SERVICE_TYPE =
      Pattern.compile("(?i)_[a-z0-9_-]{1,62}\\._(tcp|udp)\\.?");
  private static final Pattern HOST_NAME = Pattern.compile("(?i)[a-z0-9-][a-z0-9.-]*");

  /** The addresses that are of no use to the zone's clients (RFC 8766 §5.5.2). */
  public enum Hidden {
    NONE,
    LINK_LOCAL,
    /** Private and unique-local addresses, as well as link-local ones. */
    PRIVATE
  }

  /** Throws {@link IllegalArgumentException} with the reason. */
  public static LinkUrl parse(String interfaceName, Map<String, String> values) {
    if (!INTERFACE.matcher(interfaceName).matches()) {
      throw new IllegalArgumentException(
          "'"
              + Presentation.safe(interfaceName)
              + "' is not the name of a network interface, such as eth0");
    }
    List<DnsName> hosts =
        names(
            values.get("hosts"), HOST_NAME, "hosts= takes one zone of letters, digits and hyphens");
    if (hosts.size() > 1) {
      throw new IllegalArgumentException("hosts= takes only one zone");
    }
    return new LinkUrl(
        interfaceName,
        hosts.isEmpty() ? null : hosts.get(0),
        names(
            values.get("types"),
            SERVICE_TYPE,
            "types= takes service types, as in types=_ipp._tcp,_ipps._tcp"),
        hidden(values.getOrDefault("hide", "link-local")),
        names(values.get("peers"), HOST_NAME, "peers= takes host names, with commas between them"));
  }

  private static List<DnsName> names(@Nullable String text, Pattern form, String advice) {
    List<DnsName> names = new ArrayList<>();
    for (String name : text == null ? new String[0] : text.split(",", -1)) {
      if (!form.matcher(name).matches()) {
        throw new IllegalArgumentException(advice + ", and not '" + Presentation.safe(name) + "'");
      }
      names.add(DnsName.parse(name).toLowerCase());
    }
    return List.copyOf(names);
  }

  private static Hidden hidden(String text) {
    return switch (text) {
      case "none" -> Hidden.NONE;
      case "link-local" -> Hidden.LINK_LOCAL;
      case "private" -> Hidden.PRIVATE;
      default ->
          throw new IllegalArgumentException(
              "hide= takes link-local, private or none, and not '" + Presentation.safe(text) + "'");
    };
  }
}

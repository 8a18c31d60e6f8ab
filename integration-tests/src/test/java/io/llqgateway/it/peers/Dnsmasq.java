package io.llqgateway.it.peers;

import java.io.IOException;
import java.util.List;
import org.xbill.DNS.Name;
import org.xbill.DNS.Record;
import org.xbill.DNS.Type;
import org.xbill.DNS.ZoneTransferException;
import org.xbill.DNS.ZoneTransferIn;

/**
 * dnsmasq with local names, which have no SOA and a TTL of 0. It forwards nothing, knows neither
 * wildcards nor delegations, and is changed by a restart.
 */
public final class Dnsmasq extends NameServer {
  @Override
  public void update(String zone, String... lines) {
    zoneFile(zone).edit(lines);
    start();
  }

  /** As a secondary it copies its primary's records at each start. */
  @Override
  public void catchUp(String zone, long serial) {
    start();
  }

  @Override
  List<String> configure() {
    StringBuilder config = new StringBuilder();
    config.append(
        """
        port=%d
        listen-address=127.0.0.1
        bind-interfaces
        no-resolv
        no-hosts
        log-facility=-
        """
            .formatted(port()));
    for (String zone : zones) {
      config.append("local=/" + zone + "/\n");
      records(zone).forEach(record -> config.append(option(record)).append('\n'));
    }
    return List.of(
        "dnsmasq",
        "--keep-in-foreground",
        "--pid-file",
        "--conf-file=" + files.write("dnsmasq.conf", config.toString()));
  }

  private List<Record> records(String zone) {
    if (primary == null) {
      return zoneFile(zone).records();
    }
    try {
      ZoneTransferIn transfer =
          ZoneTransferIn.newAXFR(Name.fromString(zone, Name.root), primary.address(), null);
      transfer.run();
      return transfer.getAXFR();
    } catch (IOException | ZoneTransferException e) {
      throw new AssertionError(e);
    }
  }

  private static String option(Record record) {
    String nameAndData =
        record.getName().toString(true) + "," + record.rdataToString().replaceAll("\\.$", "");
    return switch (record.getType()) {
      case Type.SOA, Type.NS -> "";
      case Type.A, Type.AAAA -> "host-record=" + nameAndData;
      case Type.CNAME -> "cname=" + nameAndData;
      case Type.PTR -> "ptr-record=" + nameAndData;
      case Type.TXT -> "txt-record=" + nameAndData;
      default -> throw new IllegalArgumentException("no option for " + record);
    };
  }

  @Override
  boolean isReady() {
    return log().contains("started, version");
  }
}

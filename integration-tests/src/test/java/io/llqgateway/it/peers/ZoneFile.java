package io.llqgateway.it.peers;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.xbill.DNS.Master;
import org.xbill.DNS.Name;
import org.xbill.DNS.Record;
import org.xbill.DNS.SOARecord;

/** The file of a zone, for the servers that are not changed by dynamic update. */
record ZoneFile(Scratch files, String zone) {
  /** The SOA comes first. */
  List<Record> records() {
    return parse(files.read(zone + ".zone"), Name.fromConstantString(zone + "."));
  }

  /** Applies lines of {@code add RECORD} and {@code delete RECORD}, and returns the new serial. */
  long edit(String... lines) {
    List<Record> records = records();
    for (String line : lines) {
      String[] verbAndRecord = line.split(" ", 2);
      Record record = parse(verbAndRecord[1], Name.root).get(0);
      records.remove(record);
      if (verbAndRecord[0].equals("add")) {
        records.add(record);
      }
    }
    SOARecord soa = (SOARecord) records.get(0);
    long serial = soa.getSerial() + 1;
    records.set(
        0,
        new SOARecord(
            soa.getName(),
            soa.getDClass(),
            soa.getTTL(),
            soa.getHost(),
            soa.getAdmin(),
            serial,
            soa.getRefresh(),
            soa.getRetry(),
            soa.getExpire(),
            soa.getMinimum()));
    files.write(
        zone + ".zone",
        records.stream().map(record -> record + "\n").collect(Collectors.joining()));
    return serial;
  }

  private static List<Record> parse(String text, Name origin) {
    List<Record> records = new ArrayList<>();
    try (Master master =
        new Master(new ByteArrayInputStream(text.getBytes(StandardCharsets.UTF_8)), origin)) {
      for (Record record = master.nextRecord(); record != null; record = master.nextRecord()) {
        records.add(record);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return records;
  }
}

package io.llqgateway.it.peers;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.xbill.DNS.Name;
import org.xbill.DNS.Record;
import org.xbill.DNS.Type;

/**
 * PowerDNS on SQLite. A change goes to the database, so the server's caches do not learn of it. It
 * sends no NOTIFY.
 */
public final class PowerDns extends NameServer {
  private static final String SCHEMA = "/usr/share/pdns-backend-sqlite3/schema/schema.sqlite3.sql";

  private final Path database = files.resolve("zones.db");
  private String caches = "";

  public PowerDns withoutCaches() {
    caches = "cache-ttl=0\nquery-cache-ttl=0\nnegquery-cache-ttl=0\n";
    return this;
  }

  /** Changes the database alone: a later {@link #update} undoes it. */
  public void pdnsutil(String... arguments) {
    Stream<String> program = Stream.of("pdnsutil", "--config-dir=" + files.resolve(""));
    Command.run(Stream.concat(program, Stream.of(arguments)).toArray(String[]::new)).succeeded();
  }

  @Override
  public void update(String zone, String... lines) {
    zoneFile(zone).edit(lines);
    store(zone);
  }

  // pdnsutil would load and rectify in two steps, with wrong answers between them.
  private void store(String zone) {
    List<Record> records = zoneFile(zone).records();
    Name apex = records.get(0).getName();
    List<Name> cuts =
        records.stream()
            .filter(record -> record.getType() == Type.NS)
            .map(Record::getName)
            .filter(name -> !name.equals(apex))
            .toList();
    String id = "(SELECT id FROM domains WHERE name = '" + zone + "')";
    StringBuilder script =
        new StringBuilder("BEGIN IMMEDIATE; DELETE FROM records WHERE domain_id = " + id + ";\n");
    BiConsumer<Name, String> insert =
        (name, data) ->
            script.append(
                "INSERT INTO records (domain_id, name, auth, type, ttl, content) VALUES (%s, lower('%s'), %b, %s);\n"
                    .formatted(
                        id, name.toString(true), cuts.stream().noneMatch(name::subdomain), data));
    Set<Name> emptyNonTerminals = new HashSet<>();
    for (Record record : records) {
      String content = record.rdataToString().replaceAll("\\.( |$)", "$1");
      insert.accept(
          record.getName(),
          "'%s', %d, '%s'".formatted(Type.string(record.getType()), record.getTTL(), content));
      for (Name name = record.getName(); !name.equals(apex); name = new Name(name, 1)) {
        emptyNonTerminals.add(name);
      }
    }
    records.forEach(record -> emptyNonTerminals.remove(record.getName()));
    emptyNonTerminals.forEach(name -> insert.accept(name, "NULL, NULL, NULL"));
    sql(script + "COMMIT;");
  }

  private void sql(String script) {
    Command.feed(".timeout 10000\n" + script + "\n", "sqlite3", "-bail", database.toString())
        .succeeded();
  }

  @Override
  List<String> configure() {
    if (!Files.exists(database)) {
      sql("PRAGMA journal_mode = WAL;\n.read " + SCHEMA);
      for (String zone : zones) {
        sql("INSERT INTO domains (name, type) VALUES ('" + zone + "', 'NATIVE');");
        store(zone);
      }
    }
    // An empty security-poll-suffix keeps it from asking the host's resolver about its version.
    files.write(
        "pdns.conf",
        """
        launch=gsqlite3
        gsqlite3-database=%s
        local-address=127.0.0.1:%d
        query-local-address=127.0.0.1
        socket-dir=%s
        security-poll-suffix=
        disable-syslog=yes
        disable-axfr=%s
        %s
        """
            .formatted(
                database,
                port(),
                files.resolve(""),
                transfers == Transfers.LOOPBACK ? "no" : "yes",
                caches));
    return List.of("pdns_server", "--config-dir=" + files.resolve(""));
  }

  @Override
  boolean isReady() {
    return log().contains("ready to distribute questions") && servesEveryZone();
  }
}

package io.llqgateway.it.peers;

import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** BIND's named, which neither recurses nor contacts any other host. */
public final class Bind extends NameServer {
  private static final Pattern QUERY = Pattern.compile(" query: (\\S+) IN (\\S+) ");

  private boolean logsQueries = true;

  /** For a benchmark, in which the log would cost more than the answers. */
  public Bind withoutQueryLog() {
    logsQueries = false;
    return this;
  }

  /** The queries since it last started, each like {@code a.test TXT}. */
  public List<String> queries() {
    return QUERY.matcher(log()).results().map(line -> line.group(1) + " " + line.group(2)).toList();
  }

  @Override
  List<String> configure() {
    String key = transfers == Transfers.KEY ? " key " + KEY_NAME : "";
    StringBuilder config = new StringBuilder();
    config.append(
        """
        include "%s";
        controls { };
        options {
          directory "%s";
          pid-file none;
          session-keyfile none;
          listen-on port %d { 127.0.0.1; };
          listen-on-v6 { none; };
          recursion no;
          dnssec-validation no;
          querylog %s;
          notify explicit;
          notify-delay 0;
          notify-rate 10000;
          max-ixfr-ratio unlimited;
          ixfr-from-differences yes;
          max-records-per-type 0;
          allow-transfer { %s; };
        };
        """
            .formatted(
                keyFile(),
                files.resolve(""),
                port(),
                logsQueries ? "yes" : "no",
                switch (transfers) {
                  case NOBODY -> "none";
                  case LOOPBACK -> "127.0.0.0/8";
                  case KEY -> key;
                }));
    String targets =
        notified.stream()
            .map(target -> "127.0.0.1 port " + target + key + "; ")
            .collect(Collectors.joining());
    String notify = targets.isEmpty() ? "" : "also-notify { " + targets + "};";
    String role =
        primary == null
            ? "primary; allow-update { 127.0.0.0/8; }"
            : "secondary; primaries { 127.0.0.1 port " + primary.port() + "; }";
    for (String zone : zones) {
      config.append(
          "zone \"%s\" { type %s; file \"%s.zone\"; %s };\n"
              .formatted(
                  zone,
                  role,
                  zone,
                  notify
                      + (signed.contains(zone)
                          ? " dnssec-policy default; inline-signing no;"
                          : "")));
    }
    Path file = files.write("named.conf", config.toString());
    return List.of("named", "-g", "-4", "-n", "1", "-c", file.toString());
  }

  @Override
  boolean isReady() {
    return log().contains(" running\n") && servesEveryZone();
  }
}

package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.source.HostPort;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * Defines every setting of {@code serve}. The flags, the variables, the file's keys and the
 * reference page are derived from this list.
 */
public final class Options {
  private static final List<Option<?>> ALL = new ArrayList<>();

  private static final int MAX_COUNT = 1_000_000_000;
  private static final long HEAP = Runtime.getRuntime().maxMemory();

  /** How a zone's questions are shared among its upstreams. */
  public enum UpstreamPolicy {
    ORDER,
    HASH
  }

  /** The kernel interface that sockets use. */
  public enum Transport {
    AUTO,
    EPOLL,
    /** Kept for existing settings. It means {@link #AUTO}. */
    IO_URING,
    NIO
  }

  /** The least severity that is logged. */
  public enum LogLevel {
    DEBUG,
    INFO,
    WARN,
    ERROR
  }

  /** The form of a log line. */
  public enum LogFormat {
    TEXT,
    JSON
  }

  public static final Option<List<UpstreamSpec>> UPSTREAM =
      list("upstream", "[ZONE=]URL", "", UpstreamSpec::parse)
          .help(
              "A server to follow: llq://, push:// or dns://, or a link to serve: ZONE=mdns://INTERFACE. The longest zone wins; several for one zone fail over.");
  public static final Option<UpstreamPolicy> UPSTREAM_POLICY =
      one("upstream-policy", "order|hash", "order", ValueParsers.oneOf(UpstreamPolicy.class))
          .help("Prefer a zone's upstreams in order, or spread its questions over them by hash.");
  public static final Option<List<HostPort>> RESOLVER =
      list("resolver", "HOST:PORT|system", "", text -> HostPort.parse(text, 53))
          .help(
              "Discover servers for, and forward, the names that no upstream covers. Several fail over. Without one the names are refused.");
  public static final Option<Duration> LINGER =
      duration("linger", "30s", "0s", "24h")
          .help("How long a question is followed after its last subscriber has left.");
  public static final Option<Duration> CHECK_INTERVAL =
      duration("check-interval", "30s", "100ms", "24h")
          .help("How often llq:// and push:// upstreams are probed and audited.");
  public static final Option<Duration> POLL_INTERVAL =
      duration("poll-interval", "5s", "100ms", "24h")
          .help("How often a dns:// upstream is asked for its serial, or polled if it has none.");

  public static final Option<Duration> RECHECK_INTERVAL =
      duration("recheck-interval", "5m", "1s", "24h")
          .help(
              "The longest that a dns:// question goes unasked, whatever its TTL and the serial say.");

  public static final Option<Integer> FOLLOW_POPULAR =
      one("follow-popular", "N", "0", ValueParsers.count(0, MAX_COUNT))
          .help(
              "Subscribe to up to N questions that ordinary clients ask ten times in a minute, at llq:// and push:// upstreams.");
  public static final Option<Optional<Duration>> MAX_TTL =
      optional("max-ttl", "D", "", ValueParsers.duration("0s", "24h"))
          .help(
              "The longest TTL in an answer to an ordinary query, so that caches behind the gateway stay fresh too.");

  public static final Option<List<HostPort>> LISTEN =
      list("listen", "HOST:PORT", "127.0.0.1:5352", text -> HostPort.parse(text, 5352))
          .needsRestart()
          .help("Where to serve LLQ and ordinary queries, over UDP and TCP.");
  public static final Option<List<HostPort>> TLS_LISTEN =
      list("tls-listen", "HOST:PORT|off", "127.0.0.1:8853", text -> HostPort.parse(text, 8853))
          .needsRestart()
          .help("Where to serve DNS Push and DNS over TLS.");
  public static final Option<Optional<Path>> TLS_CERT =
      file("tls-cert")
          .help(
              "The certificate chain, in PEM, DER or PKCS#12. Without it the certificate is self-signed.");
  public static final Option<Optional<Path>> TLS_KEY =
      file("tls-key")
          .help("The private key, in PEM or DER. Without it the key is read from tls-cert.");
  public static final Option<Optional<Path>> TLS_PASSWORD_FILE =
      file("tls-password-file")
          .help("A file whose first line is the password of a PKCS#12 file or an encrypted key.");
  public static final Option<Optional<Path>> TLS_CLIENT_CA =
      file("tls-client-ca")
          .help("Demand a client certificate that one of these PEM certificates has signed.");
  public static final Option<Optional<HostPort>> HTTP_LISTEN =
      optional("http-listen", "HOST:PORT|off", "127.0.0.1:9352", text -> HostPort.parse(text, 9352))
          .needsRestart()
          .help("Where to serve metrics, health checks, the API and the status page.");
  public static final Option<Optional<DnsName>> ADVERTISE =
      optional("advertise", "NAME", "", AdvertisedName::parse)
          .help("Answer the configured zones' LLQ and Push SRV queries with this host name.");

  public static final Option<List<Cidr>> ALLOW =
      list(
              "allow",
              "CIDR",
              "127.0.0.0/8 10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 169.254.0.0/16 ::1/128 fc00::/7 fe80::/10",
              Cidr::parseScoped)
          .help("Who may query and subscribe.");
  public static final Option<List<Cidr>> ALLOW_UPDATE =
      networks("allow-update", "").help("Whose dynamic updates are relayed.");
  public static final Option<List<Cidr>> SHOW_CLIENTS_TO =
      networks("show-clients-to", "127.0.0.0/8 ::1/128")
          .help("Who may see clients' addresses on the status page and in the API. off: nobody.");
  public static final Option<List<Cidr>> ALLOW_DISCOVERED =
      networks("allow-discovered", "")
          .help(
              "Exceptions to the ban on discovered servers at loopback, link-local, multicast or unspecified addresses.");
  public static final Option<Optional<Path>> DISCOVERED_CA =
      file("discovered-ca")
          .help(
              "The PEM certificates that discovered DNS Push servers must chain to. Without it, the JDK's trust store.");
  public static final Option<List<Cidr>> PROXY_PROTOCOL_FROM =
      networks("proxy-protocol-from", "")
          .help(
              "Load balancers whose TCP and TLS connections start with a PROXY protocol v2 header.");

  public static final Option<Duration> MIN_LEASE =
      duration("min-lease", "10s", "1s", "2h").help("The shortest LLQ lease that is granted.");
  public static final Option<Duration> MAX_LEASE =
      duration("max-lease", "15m", "1s", "2h").help("The longest LLQ lease that is granted.");
  public static final Option<List<Integer>> STATIC_TYPE =
      list("static-type", "TYPE", "", ValueParsers::recordType)
          .help("A record type whose LLQs are declined as STATIC.");
  public static final Option<Optional<Path>> STATE_DIR =
      optional("state-dir", "DIR", "", Path::of)
          .needsRestart()
          .help("Keep LLQs here across restarts.");

  public static final Option<Integer> MAX_SUBSCRIPTIONS =
      limitWithAuto(
          "max-subscriptions",
          HEAP / 240,
          "LLQs and Push subscriptions in all. auto: one for each 240 bytes of heap.");
  public static final Option<Integer> MAX_SUBSCRIPTIONS_PER_CLIENT =
      limit("max-subscriptions-per-client", 10_000, "Subscriptions of one client.");
  public static final Option<Integer> MAX_SUBSCRIPTIONS_PER_SESSION =
      limit("max-subscriptions-per-session", 10_000, "Subscriptions on one TCP or TLS connection.");
  public static final Option<Integer> MAX_SUBSCRIPTIONS_PER_NAME =
      limit("max-subscriptions-per-name", 32, "Subscriptions of one Push session at one name.");
  public static final Option<Integer> MAX_SUBSCRIPTIONS_PER_QUESTION =
      limit("max-subscriptions-per-question", 0, "Subscriptions to one question.");
  public static final Option<Integer> MAX_QUESTIONS =
      limitWithAuto(
          "max-questions",
          HEAP / 4096,
          "Distinct questions that are followed. auto: one for each 4 kB of heap.");
  public static final Option<Integer> MAX_QUESTIONS_PER_CLIENT =
      limit(
          "max-questions-per-client",
          2000,
          "Followed questions that one client was the first to ask.");
  public static final Option<Integer> MAX_PENDING_QUERIES_PER_CLIENT =
      limit(
          "max-pending-queries-per-client",
          256,
          "Requests of one client that wait for an upstream.");
  public static final Option<Integer> MAX_CONNECTIONS =
      limit("max-connections", 16_000, "TCP and TLS connections in all.");
  public static final Option<Integer> MAX_CONNECTIONS_PER_CLIENT =
      limit("max-connections-per-client", 256, "TCP and TLS connections of one client.");
  public static final Option<Integer> MAX_HANDSHAKES =
      limit(
          "max-handshakes", 1024, "TLS handshakes in progress. The oldest gives way to a new one.");
  public static final Option<Integer> MAX_ANSWER_RECORDS =
      one("max-answer-records", "N", "4096", ValueParsers.count(1, MAX_COUNT))
          .help("Records in one question's answers. A larger set leaves the question stale.");
  public static final Option<Long> MAX_ANSWER_BYTES =
      size("max-answer-bytes", "512k")
          .help("Bytes in one question's answers. A larger set leaves the question stale.");
  public static final Option<Long> MAX_LIVE_BYTES =
      sizeWithAuto("max-live-bytes", HEAP / 16 * 9)
          .help(
              "Memory for subscriptions, connections, followed questions and their answers. auto: 9/16 of the heap.");
  public static final Option<Long> MAX_BACKLOG_BYTES =
      sizeWithAuto("max-backlog-bytes", HEAP / 8)
          .help(
              "Memory for slow clients: unread and unfinished messages, and old answers. auto: 1/8 of the heap.");
  public static final Option<Long> CACHE_BYTES =
      size("cache-bytes", "32m").help("Memory for cached answers to ordinary queries.");
  public static final Option<Integer> MAX_DISCOVERED_SERVERS =
      limit("max-discovered-servers", 256, "Discovered servers in use at once.");
  public static final Option<Integer> SETUP_RATE =
      limit(
          "setup-rate",
          200,
          "LLQ setups and Push subscriptions a second from one client, in bursts of five times that.");
  public static final Option<Integer> UDP_ANSWER_RATE =
      limit(
          "udp-answer-rate",
          1000,
          "UDP answers a second to one client, in bursts of five times that.");
  public static final Option<Integer> CLIENT_PREFIX_V6 =
      one("client-prefix-v6", "BITS", "64", ValueParsers.count(16, 128))
          .needsRestart()
          .help("The IPv6 prefix that counts as one client.");
  public static final Option<List<Cidr>> LIMIT_EXEMPT =
      networks("limit-exempt", "127.0.0.0/8 ::1/128")
          .help(
              "Clients that the per-client and per-session limits and the rates do not apply to.");
  public static final Option<Duration> HANDSHAKE_TIMEOUT =
      duration("handshake-timeout", "10s", "100ms", "10m")
          .help("The time to finish a TLS handshake or a PROXY header.");
  public static final Option<Duration> MESSAGE_TIMEOUT =
      duration("message-timeout", "10s", "100ms", "10m")
          .help("The time to finish a message that was begun on a connection.");
  public static final Option<Duration> IDLE_TIMEOUT =
      duration("idle-timeout", "30s", "100ms", "100m")
          .help(
              "How long a connection with nothing outstanding stays open. It shrinks as connections near their limit.");
  public static final Option<Duration> KEEPALIVE_INTERVAL =
      duration("keepalive-interval", "2m", "1s", "1h")
          .help(
              "The longest that a connection with subscriptions stays silent, so that firewalls and balancers keep it.");
  public static final Option<Duration> STALL_TIMEOUT =
      duration("stall-timeout", "60s", "100ms", "1h")
          .help("How long a connection may leave our messages unread before it is dropped.");
  public static final Option<Duration> DRAIN_TIMEOUT =
      duration("drain-timeout", "5s", "0s", "10m")
          .help("How long a stopping gateway waits for its connections to close.");

  public static final Option<Integer> THREADS =
      withAuto(
              "threads",
              "N",
              Math.min(32, Runtime.getRuntime().availableProcessors()),
              ValueParsers.count(1, 32))
          .needsRestart()
          .help("Event loops that serve clients. auto: one for each core, up to 32.");
  public static final Option<Transport> TRANSPORT =
      one("transport", "auto|epoll|nio", "auto", ValueParsers.oneOf(Transport.class))
          .needsRestart()
          .help(
              "The kernel interface for sockets. auto: epoll on Linux, and NIO elsewhere. io_uring is accepted with a warning, and means auto.");
  public static final Option<LogLevel> LOG_LEVEL =
      one("log-level", "debug|info|warn|error", "info", ValueParsers.oneOf(LogLevel.class))
          .help("The least severity that is logged.");
  public static final Option<LogFormat> LOG_FORMAT =
      one("log-format", "text|json", "text", ValueParsers.oneOf(LogFormat.class))
          .help("The form of a log line.");
  public static final Option<List<Cidr>> LOG_CLIENT =
      networks("log-client", "")
          .help(
              "Log these clients' requests and their outcomes, at any log-level. Without it, log-level debug logs every client's.");

  private Options() {}

  public static List<Option<?>> all() {
    return Collections.unmodifiableList(ALL);
  }

  /** A count where 0 lifts the limit. */
  private static Option<Integer> limit(String name, int defaultValue, String help) {
    return one(name, "N", Integer.toString(defaultValue), Options::limitValue)
        .help(help + " 0: no limit.");
  }

  private static Option<Integer> limitWithAuto(String name, long automatic, String help) {
    return withAuto(name, "N", (int) Math.min(MAX_COUNT, automatic), Options::limitValue)
        .help(help + " 0: no limit.");
  }

  private static int limitValue(String text) {
    // "none" could mean no limit, or none allowed.
    boolean lifted = text.matches("(?i)off|false|unlimited|infinity|-1");
    int value = lifted ? 0 : ValueParsers.count(0, MAX_COUNT).apply(text);
    return value == 0 ? Integer.MAX_VALUE : value;
  }

  private static Draft<Duration> duration(String name, String byDefault, String min, String max) {
    return one(name, "D", byDefault, ValueParsers.duration(min, max));
  }

  private static Draft<Long> size(String name, String byDefault) {
    return one(name, "SIZE", byDefault, ValueParsers::size);
  }

  private static Draft<Long> sizeWithAuto(String name, long automatic) {
    return withAuto(name, "SIZE", automatic, ValueParsers::size);
  }

  private static Draft<Optional<Path>> file(String name) {
    return optional(name, "FILE", "", Path::of);
  }

  private static Draft<List<Cidr>> networks(String name, String byDefault) {
    return list(name, "CIDR", byDefault, Cidr::parse);
  }

  private static <T> Draft<T> withAuto(
      String name, String placeholder, T automatic, Function<String, T> parser) {
    return one(
        name,
        placeholder,
        "auto",
        text -> text.equalsIgnoreCase("auto") ? automatic : parser.apply(text));
  }

  private static <T> Draft<T> one(
      String name, String placeholder, String byDefault, Function<String, T> parser) {
    return new Draft<>(
        name, placeholder, false, true, byDefault, texts -> parser.apply(texts.get(0)));
  }

  private static <T> Draft<Optional<T>> optional(
      String name, String placeholder, String byDefault, Function<String, T> parser) {
    return new Draft<>(
        name, placeholder, false, true, byDefault, texts -> present(texts).findFirst().map(parser));
  }

  private static <T> Draft<List<T>> list(
      String name, String placeholder, String byDefault, Function<String, T> parser) {
    return new Draft<>(
        name, placeholder, true, true, byDefault, texts -> present(texts).map(parser).toList());
  }

  /** Whether the text stands for no value. Tools that write YAML 1.1 turn off into false. */
  static boolean isOff(String text) {
    return text.matches("(?i)off|none|false");
  }

  private static Stream<String> present(List<String> texts) {
    return texts.stream().filter(text -> !isOff(text));
  }

  /** An option that still lacks its help. Spaces separate the values of {@code byDefault}. */
  private record Draft<T>(
      String name,
      String placeholder,
      boolean repeatable,
      boolean reloadable,
      String byDefault,
      Function<List<String>, T> parser) {
    /** Without this, a reload changes the setting. */
    Draft<T> needsRestart() {
      return new Draft<>(name, placeholder, repeatable, false, byDefault, parser);
    }

    /** Completes the option, and adds it to {@link Options#all}. */
    Option<T> help(String help) {
      List<String> defaults = byDefault.isEmpty() ? List.of() : List.of(byDefault.split(" "));
      Option<T> option =
          new Option<>(
              ALL.size(), name, placeholder, repeatable, reloadable, defaults, parser, help);
      ALL.add(option);
      return option;
    }
  }
}

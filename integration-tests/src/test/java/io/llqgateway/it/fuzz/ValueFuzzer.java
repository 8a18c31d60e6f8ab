package io.llqgateway.it.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.admin.http.Targets;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.server.llq.state.Rows;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.UpstreamSpec;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.it.fuzz.InputSteps.Step;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Supplier;

/** Names, addresses, URLs, the values of settings, HTTP parameters and state rows. */
@SuppressWarnings("EnumOrdinal") // A byte of the input chooses the constant.
public final class ValueFuzzer {
  private enum Kind {
    NAME,
    CIDR,
    HOST,
    URL,
    SETTING,
    HTTP,
    ROW
  }

  private ValueFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    for (Step step : InputSteps.split(input)) {
      Kind kind = Kind.values()[step.action() % Kind.values().length];
      String text = new String(step.bytes(), StandardCharsets.UTF_8);
      switch (kind) {
        case NAME -> roundTrip(text, DnsName::parse, name -> HexFormat.of().formatHex(name.wire()));
        case CIDR -> roundTrip(text, Cidr::parse, cidr -> cidr);
        case HOST -> roundTrip(text, each -> HostPort.parse(each, 53), host -> host);
        case URL -> roundTrip(text, each -> UpstreamSpec.parse(each).url(), ValueFuzzer::target);
        case SETTING -> Options.all().forEach(option -> orNull(() -> option.parse(List.of(text))));
        case HTTP ->
            orNull(
                () -> {
                  Targets.check(text);
                  return text;
                });
        case ROW -> Rows.check(step.bytes());
      }
    }
  }

  private static Object target(ServerUrl url) {
    return url.link() == null ? url.server() : url.link().interfaceName();
  }

  private static <T> void roundTrip(
      String text, Function<String, T> parser, Function<T, Object> essence) {
    T value = orNull(() -> parser.apply(text));
    if (value != null) {
      MessageFuzzer.isSafe(value.toString());
      assertThat(essence.apply(parser.apply(value.toString()))).isEqualTo(essence.apply(value));
    }
  }

  /** A refusal must give a reason, which a NumberFormatException does not. */
  private static <T> T orNull(Supplier<T> parser) {
    try {
      return parser.get();
    } catch (IllegalArgumentException e) {
      if (e instanceof NumberFormatException || e.getMessage() == null) {
        throw e;
      }
      return null;
    }
  }

  static List<byte[]> seeds() {
    Map<Kind, List<String>> texts = new EnumMap<>(Kind.class);
    texts.put(Kind.NAME, List.of("Café\\.\\032x._ipp._tcp.example.test.", "."));
    texts.put(Kind.CIDR, List.of("10.0.0.0/8", "fe80::/10", "::ffff:10.0.0.0/104", "::1"));
    texts.put(Kind.HOST, List.of("[2001:db8::1]:53", "ns.example.test:5352", "192.0.2.1"));
    texts.put(
        Kind.URL,
        List.of(
            "a.test=llq://192.0.2.1:5352?dns=[::1]:53",
            "push://a.test?ca=/a%20b.pem&name=b.test",
            "dns://[::1]?key=k",
            "a.test=mdns://eth0?hosts=h.test&types=_ipp._tcp&hide=private&peers=b.test"));
    texts.put(
        Kind.SETTING,
        List.of(
            "500ms", "15m", "64k", "auto", "off", "TYPE65", "hash", "1000", "dns://a.test?key=k"));
    texts.put(
        Kind.HTTP, List.of("/api/questions?search=a+b%20c&stale=true&offset=5&limit=10&records=0"));
    List<byte[]> seeds = new ArrayList<>();
    texts.forEach(
        (kind, list) -> list.forEach(text -> seeds.add(InputSteps.one(kind.ordinal(), text))));
    Rows.samples()
        .forEach(row -> seeds.add(InputSteps.join(List.of(new Step(Kind.ROW.ordinal(), row)))));
    return seeds;
  }
}

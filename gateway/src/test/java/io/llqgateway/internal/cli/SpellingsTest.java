package io.llqgateway.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.settings.Options;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What operators type, through {@code check}. */
class SpellingsTest {
  @TempDir static Path folder;

  private static Outcome check(String line) throws IOException {
    String yaml =
        line.replace("\\n", "\n")
            + (line.startsWith("upstream") ? "" : "\nupstream: llq://192.0.2.99");
    return Outcome.run("check", "-c", Files.writeString(folder.resolve("g.yaml"), yaml).toString());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      listen: :53 | [::]:53
      listen: 53 | [::]:53
      listen: *:53 | [::]:53
      listen: [:53, *:54, :::55] | [::]:53, [::]:54, [::]:55
      listen: any port 53 | [::]:53
      listen: [0.0.0.0@53, ::@53] | 0.0.0.0:53, [::]:53
      listen: 127.0.0.1#53 ::1 port 54 | 127.0.0.1:53, [::1]:54
      listen: 127.0.0.1 53 | 127.0.0.1:53
      listen: [udp://:53, tcp://:53] | [::]:53
      listen: [[fe80::1%lan]:53, fe80::2%lan@53] | [fe80::1%lan]:53, [fe80::2%lan]:53
      tls-listen: tls://:853 | [::]:853
      tls-listen: no | off
      http-listen: http://localhost:8080/ | localhost:8080
      http-listen: true | 127.0.0.1:9352
      resolver: 192.0.2.1, udp://192.0.2.2@54 /etc/resolv.conf | 192.0.2.1, 192.0.2.2:54, system
      allow: any | 0.0.0.0/0, ::/0
      allow: "{ localhost; 10/8; 172.16/12; };" | 127.0.0.0/8, ::1/128, 10.0.0.0/8, 172.16.0.0/12
      allow: [192.0.2.0/255.255.255.128, 10.0.0.0 netmask 255.0.0.0, 10.1.*] | 192.0.2.0/25, 10.0.0.0/8, 10.1.0.0/16
      allow: 192.0.2.0/24 allow | 192.0.2.0/24
      allow: 192.0.2.1-192.0.2.8 | 192.0.2.1/32, 192.0.2.2/31, 192.0.2.4/30, 192.0.2.8/32
      allow: ::-::3 | ::/126
      advertise: gw.example:5352 | gw.example:5352
      upstream: 192.0.2.1 2001:db8::1@54 192.0.2.2 port 5352 | dns://192.0.2.1, dns://[2001:db8::1]:54, llq://192.0.2.2:5352
      upstream: a.test=ns.test | a.test=dns://ns.test
      upstream: a.test.=udp://192.0.2.1#54 | a.test.=dns://192.0.2.1:54
      upstream: a.test=dns://192.0.2.1,dns://192.0.2.2 | a.test=dns://192.0.2.1, a.test=dns://192.0.2.2
      upstream: a.test = llq://a?dns=b, 192.0.2.2 b.test=llq://c llq://d | a.test=llq://a?dns=b, a.test=dns://192.0.2.2, b.test=llq://c, b.test=llq://d
      upstream: [a.test=llq://a, llq://b] | a.test=llq://a, llq://b
      upstream: a.test,b.test=llq://a | a.test=llq://a, b.test=llq://a
      upstream: a.test 192.0.2.1 192.0.2.2 | a.test=dns://192.0.2.1, a.test=dns://192.0.2.2
      upstream: /a.test/192.0.2.1#54 | a.test=dns://192.0.2.1:54
      upstream: *.a.test=llq://a | a.test=llq://a
      upstream:\\n  a.test: [llq://a, 192.0.2.1]\\n  *.b.test: llq://b\\n  .: llq://c | a.test=llq://a, a.test=dns://192.0.2.1, b.test=llq://b, .=llq://c
      upstream:\\n- a.test: llq://a, llq://b\\n- llq://c | a.test=llq://a, a.test=llq://b, llq://c
      upstream:\\n  fc00::/8: llq://[::1]:54 | c.f.ip6.arpa=llq://[::1]:54
      upstream: 10.0.0.0/8=llq://a | 10.in-addr.arpa=llq://a
      upstream: 192.0.3.0/23=llq://a | 2.0.192.in-addr.arpa=llq://a, 3.0.192.in-addr.arpa=llq://a
      upstream: 2001:db8::/32=llq://a | 8.b.d.0.1.0.0.2.ip6.arpa=llq://a
      upstream: 0/25.2.0.192.in-addr.arpa=llq://a | 0/25.2.0.192.in-addr.arpa=llq://a
      """)
  void isReadAsMeant(String line, String meaning) throws IOException {
    Outcome outcome = check(line);
    String key = line.substring(0, line.indexOf(':'));
    assertThat(outcome.err()).isEmpty();
    assertThat(outcome.out().replace("'", "").lines())
        .containsAnyOf(key + ": " + meaning, key + ": [" + meaning + "]");
    assertThat(
            Outcome.run(
                "check",
                "-c",
                Files.writeString(folder.resolve("again.yaml"), outcome.out()).toString()))
        .isEqualTo(outcome);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      max-lease | 1h30m | PT1H30M
      max-lease | 1h 30min | PT1H30M
      max-lease | 5 Minutes | PT5M
      max-lease | PT90M | PT1H30M
      linger | 1.5s | PT1.5S
      linger | 0.1w | PT16H48M
      linger | 1d | PT24H
      cache-bytes | 64Mi | 67108864
      cache-bytes | 64 MiB | 67108864
      cache-bytes | 64MB | 67108864
      cache-bytes | 1.5g | 1610612736
      cache-bytes | 4294967296 | 4294967296
      cache-bytes | 6.7108864e+07 | 67108864
      max-connections | 10k | 10000
      max-connections | 10,000 | 10000
      max-connections | 1e+06 | 1000000
      max-connections | unlimited | 2147483647
      log-level | WARNING | WARN
      advertise | . | Optional[.]
      advertise | gw.example@8853 | Optional[gw.example.]
      """)
  void hasThisValue(String name, String text, String value) {
    var option =
        Options.all().stream().filter(each -> each.name().equals(name)).findFirst().orElseThrow();
    assertThat(option.parse(List.of(text))).hasToString(value);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      upstream: dns://192.0.2.533 | 533 is above 255
      upstream: 192.0.2.01 | leading zero
      upstream: a.test=192.0.2 | four numbers
      upstream: dns://192.0.2.1:65536 | has a bad port
      upstream: dns://[2001:db8:::1] | is not an IPv6 address
      upstream: dns://192.0.2.1/24 | leave out /
      upstream: dns://bücher.test | xn--
      upstream: dns://:53 | names no host
      upstream: dns:/192.0.2.1 | has :// after its scheme
      upstream: tls://192.0.2.1 | write push://192.0.2.1
      upstream: 192.0.2.1@853 | write push://192.0.2.1:853
      upstream: a.test= | a server is missing
      upstream: a.test=llq://a,b.test | 'b.test' does not start with
      upstream: system | set resolver to system
      upstream: {192.0.2.0/24: mdns://lan0.5} | the reverse zone 2.0.192.in-addr.arpa. needs a zone
      upstream: a.*.test=llq://a | is a pattern
      upstream: a.test:53=llq://a | has a port
      upstream: 192.0.2.1=llq://a | is an address, not a zone
      upstream: {a.test: } | has no server
      upstream: [{url: llq://a}] | would be a zone
      resolver: tls://192.0.2.1 | plain DNS
      resolver: 53 | names no host
      listen: tls://:853 | put :853 in tls-listen
      listen: 0 | write off
      allow: [10.0.0.0/8, !10.1.0.0/16] | cannot be excluded
      allow: 10.0.0.0/8 refuse | cannot be excluded
      allow: 10.0.0.0/0.0.0.255 | is not a netmask
      allow: 10.0.0.1/0.0.0.0 | covers every address
      allow: 10.0.0.9-10.0.0.1 | from a lower to a higher
      allow: 10.0.0.300/8 | 300 is above 255
      allow: localnets | write the networks
      advertise: gw.example:53 | neither is 53
      advertise: 192.0.2.1 | needs a name
      advertise: push://gw.example | is not one host name
      state-dir: ~root/state | write the whole path
      state-dir: g.yaml/state | g.yaml is not a directory
      linger: 1h30 | is not a duration
      linger: P1M | is not a duration
      linger: 1w | between 0s and 24h
      cache-bytes: 1,500m | is not a size
      max-connections: none | is not a whole number
      max-connections: 1.000 | is not a whole number
      upstream: dns://a?key=hmac-sha256:k:hunter2 | looks like a key
      upstream: dns://a?secret=hunter2 | 'secret=' is not a parameter
      upstream: dns://me:hunter2@a | no user name or password
      upstream: https://me:hunter2@a?key=hunter2 | does not start with
      tls-cert: "-----BEGIN PRIVATE KEY-----hunter2" | looks like a key
      tls-password-file: hunter2 | first line is the password
      """)
  void cannotWorkAndSaysWhy(String line, String cause) throws IOException {
    Outcome outcome = check(line);
    assertThat(outcome.status()).isEqualTo(2);
    assertThat(outcome.err())
        .hasLineCount(1)
        .contains("g.yaml:1: ", cause)
        .doesNotContain("hunter2");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      upstream: bücher.example=llq://a | write xn--bcher-kva.example
      upstream: a.test b.test=llq://a | is one zone
      upstream: [a.test=llq://a,llq://b] | write a.test=llq://b
      upstream: tcp://192.0.2.1 | does not force TCP
      upstream: dns://192.0.2.1:853 | usual port of TLS
      upstream: push://192.0.2.1:53 | needs TLS
      upstream: dns://192.0.2.l | has a letter
      listen: ::1:53 | write [::1]:53
      allow: 192.0.2.0 | is one address
      allow: 192.0.2.1 255.255.255.0 | looks like a netmask
      allow: 192.0.2.1/0 | covers every address
      allow: none | every client is refused
      allow: any\\nresolver: 192.0.2.1 | open resolver
      cache-bytes: 500t | more than the heap
      cache-bytes: 64 | as in 64m
      max-live-bytes: 0 | does not lift the limit
      state-dir: $HOME/state | not expanded
      state-dir: yes | taken as a path
      tls-cert: g.yaml\\ntls-listen: off | has no effect
      """)
  void isLegalButWarnedOf(String line, String cause) throws IOException {
    Outcome outcome = check(line);
    assertThat(outcome.err())
        .hasLineCount(1)
        .startsWith("llq-gateway: warning: ")
        .contains("g.yaml:1: ", cause);
    assertThat(outcome.status()).isZero();
  }

  @Test
  void budgetsThatFitOnlyOneByOneAreWarnedOf() throws IOException {
    assertThat(check("cache-bytes: " + Runtime.getRuntime().maxMemory() / 2).err())
        .contains("add up to");
  }
}

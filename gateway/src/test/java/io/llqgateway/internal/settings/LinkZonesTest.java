package io.llqgateway.internal.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.LinkZone;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LinkZonesTest {
  @Test
  void aUrlNamesAnInterfaceWithItsCaseAndAddsItsZoneOfHosts() throws SettingsException {
    Settings settings =
        load(
            "2.0.192.in-addr.arpa=mdns://enP2s0.10;Büro 1.example=mdns://enP2s0.10?hosts=b1.example&types=_ipp._tcp,_ipps._tcp",
            "gateway.example");
    List<LinkZone> zones = LinkZones.of(settings.get(Options.UPSTREAM));
    assertThat(zones)
        .extracting(zone -> zone.apex().toString())
        .containsExactly(
            "2.0.192.in-addr.arpa.", DnsName.parse("büro 1.example").toString(), "b1.example.");
    assertThat(zones)
        .allSatisfy(
            zone -> {
              assertThat(zone.label()).isEqualTo("mdns://enP2s0.10");
              assertThat(zone.services()).isEqualTo(DnsName.parse("Büro 1.example"));
              assertThat(zone.hosts()).isEqualTo(DnsName.parse("b1.example"));
            });
    assertThat(zones.get(1).url().types()).hasSize(2);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      mdns://eth0                                          | g.test   | needs a zone
      a.test=mdns://                                       | g.test   | is not the name of a network interface
      a.test=mdns://eth0:5353                              | g.test   | is not the name of a network interface
      a.test=mdns://eth0?dns=b                             | g.test   | which takes hosts=, types=, hide=, peers=
      a.test=mdns://eth0?types=ipp                         | g.test   | types= takes service types
      a.test=mdns://eth0?hosts=b_1.test                    | g.test   | letters, digits and hyphens
      a.test=mdns://eth0?hosts=10.in-addr.arpa             | g.test   | hosts= names the reverse zone
      a.test=mdns://eth0?hide=all                          | g.test   | hide= takes link-local, private or none
      10.in-addr.arpa=mdns://eth0;a.test=mdns://eth1       | g.test   | needs a zone for the names of its hosts
      a.test=mdns://eth0;a.test=mdns://eth1                | g.test   | cannot also have mdns://eth1
      a.test=mdns://eth0;a.test=dns://192.0.2.1            | g.test   | cannot also have dns://
      a.test=mdns://eth0?hosts=b.test;b.test=mdns://eth1   | g.test   | the zone b.test. stands for mdns://eth0
      a.test=mdns://eth0                                   | g.a.test | g.a.test. lies in a.test.
      a.test=mdns://eth0?hosts=h.test&peers=p.h.test       | g.test   | p.h.test. lies in h.test.
      """)
  void settingsThatCannotWorkAreRefusedWithTheirCause(
      String upstreams, String advertise, String cause) {
    assertThat(
            catchThrowableOfType(SettingsException.class, () -> load(upstreams, advertise))
                .problems())
        .anyMatch(line -> line.contains(cause));
  }

  @Test
  void aClientCannotNameALink() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> SourceKinds.parseUrl("mdns://eth0"))
        .withMessageEndingWith("llq://, push:// or dns://");
  }

  private static Settings load(String upstreams, String advertise) throws SettingsException {
    return new SettingsLoader(
            Map.of(
                Options.UPSTREAM,
                List.of(upstreams.split(";", -1)),
                Options.ADVERTISE,
                List.of(advertise)),
            Map.of(),
            null)
        .load();
  }
}

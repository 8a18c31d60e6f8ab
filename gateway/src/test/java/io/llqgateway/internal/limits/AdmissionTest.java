package io.llqgateway.internal.limits;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AdmissionTest {
  private static Admission admission(Settings settings) {
    return new Admission(() -> settings, new VirtualTime(1).newLoop(), Admission.TABLE_SIZE);
  }

  @ParameterizedTest
  @CsvSource({
    "16, 2001::, 2001:ffff::1, 2000::",
    "48, 2001:db8::, 2001:db8:0:ffff::1, 2001:db8:1::",
    "56, 2001:db8::, 2001:db8:0:ff::1, 2001:db8:0:100::",
    "64, 2001:db8::, 2001:db8::ffff:0:0:1, 2001:db8:0:1::",
    "65, 2001:db8::, 2001:db8::7fff:0:0:1, 2001:db8::8000:0:0:0",
    "112, 2001:db8::, 2001:db8::ffff, 2001:db8::1:0",
    "128, 2001:db8::, 2001:db8::, 2001:db8::1",
    "16, 192.0.2.2, 192.0.2.2, 192.0.2.3"
  })
  void aClientIsAnIpv6PrefixOfTheSetLengthOrOneIpv4Address(
      String bits, String first, String same, String other) {
    Admission admission =
        admission(
            Settings.defaults()
                .with(Options.CLIENT_PREFIX_V6, bits)
                .with(Options.MAX_CONNECTIONS_PER_CLIENT, "1"));

    assertThat(admission.openClientConnection(VirtualNet.endpoint(first, 1))).isTrue();
    assertThat(admission.openClientConnection(VirtualNet.endpoint(same, 2))).isFalse();
    assertThat(admission.openClientConnection(VirtualNet.endpoint(other, 3))).isTrue();
  }

  @ParameterizedTest
  @CsvSource({"1, 1m, MAX_CONNECTIONS", "10, 4k, MAX_LIVE_BYTES"})
  void aRefusedConnectionNamesItsLimitAndHoldsNothing(
      String connections, String bytes, RejectionReason reason) {
    Admission admission =
        admission(
            Settings.defaults()
                .with(Options.MAX_CONNECTIONS, connections)
                .with(Options.MAX_LIVE_BYTES, bytes));

    assertThat(admission.openConnection()).isNull();
    assertThat(admission.openConnection()).isEqualTo(reason);
    admission.closeConnection();
    assertThat(admission.connections()).isZero();
    assertThat(admission.live().held()).isZero();
  }
}

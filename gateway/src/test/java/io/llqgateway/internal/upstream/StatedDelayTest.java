package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.RecordingListener;
import org.junit.jupiter.api.Test;

/** How late a change at a {@code dns://} server can be, by the settings and in the status. */
class StatedDelayTest extends TwoServersRig {
  @Test
  void aChangeWithoutANewSerialArrivesAtTheRecheckInterval() {
    gateway.set(Options.RECHECK_INTERVAL, "40s").run(PRIMARY);
    RecordingListener listener = gateway.follow(PRINTERS);
    int serial = zone.serial();
    zone.add(SECOND).setSerial(serial);
    primary.load(zone);

    seconds(39);
    assertThat(listener.records()).containsExactly(FIRST);
    seconds(2);

    assertThat(listener.records()).containsExactlyInAnyOrder(FIRST, SECOND);
  }

  @Test
  void theStatusNamesTheWayOfTheLastChangeAndItsDelay() {
    gateway.set(Options.POLL_INTERVAL, "2s").run(PRIMARY);
    gateway.follow(PRINTERS);
    publish(primary, zone.add(SECOND));
    assertStatus("serial", "within 2 s of a new serial, unless answers lag it");

    primary.publish(zone.remove(SECOND));
    gateway.router.concerning(zone.apex()).forEach(upstream -> upstream.checkNow(zone.apex()));
    seconds(1);

    assertStatus("NOTIFY and IXFR", "at once");
  }

  private void assertStatus(String method, String delay) {
    assertThat(gateway.router.status())
        .extracting(UpstreamStatus::followedBy, UpstreamStatus::delay)
        .containsExactly(tuple(method, delay));
  }
}

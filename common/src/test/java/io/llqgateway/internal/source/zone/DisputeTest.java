package io.llqgateway.internal.source.zone;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** A server caches the replies to each way of asking apart. */
class DisputeTest {
  private static final DnsRecord ONE = ZoneRig.txt("a", "one").withTtl(3600);
  private static final DnsRecord TWO = ZoneRig.txt("a", "two").withTtl(3600);
  private static final Question A = ZoneRig.question("a");

  private final ZoneRig rig = new ZoneRig(1, null);
  private final Map<Boolean, DnsMessage> cachedByRd = new HashMap<>();
  private boolean showsSoa;

  @BeforeEach
  void cacheByRd() {
    rig.server.load(rig.zone.add(ONE));
    rig.server.setFault(
        reply ->
            reply.questions().get(0).type() == Type.TXT
                ? cachedByRd.getOrDefault(reply.has(Header.RD), reply).withId(reply.id())
                : showsSoa || reply.questions().get(0).type() != Type.SOA
                    ? reply
                    : AuthoritativeServer.reply(reply, Rcode.REFUSED, List.of(), List.of()));
  }

  private void cacheThePresentAnswer(boolean withRd) {
    cachedByRd.put(withRd, rig.zone.answer(DnsMessage.query(withRd ? Header.RD : 0, A)));
  }

  /** The question is polled at first if the server hides its SOA record, and then the reverse. */
  private void changeTheWay() {
    showsSoa = !showsSoa;
    rig.time.advanceMillis(30_000);
    assertThat(rig.source.method(rig.zone.apex()))
        .isEqualTo(showsSoa ? FollowMethod.SERIAL : FollowMethod.POLLING);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void anOlderReplyInTheOtherWayUndoesNothing(boolean polledAtFirst) {
    showsSoa = !polledAtFirst;
    cacheThePresentAnswer(!polledAtFirst);
    rig.server.load(rig.zone.remove(ONE).add(TWO));
    RecordingListener listener = rig.follow(A);
    changeTheWay();
    cachedByRd.clear();
    rig.time.advanceMillis(300_000);
    assertThat(listener.records()).containsExactly(TWO);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void anAliasThatWasFoundAloneStaysUntilItIsGoneInThatWayToo(boolean polled) {
    DnsRecord alias = Records.of("a.z.test", Type.CNAME, "elsewhere.test.");
    showsSoa = !polled;
    RecordingListener listener = rig.follow(A);
    DnsMessage old = rig.zone.answer(DnsMessage.query(0, A));
    rig.zone.remove(ONE).add(alias);
    cachedByRd.put(polled, AuthoritativeServer.reply(old, Rcode.SERVFAIL, List.of(), List.of()));
    listener.watch.audit();
    rig.time.advanceMillis(10_000);
    assertThat(listener.records()).containsExactly(alias);

    cachedByRd.put(polled, old);
    rig.time.advanceMillis(20_000);
    rig.server.load(rig.zone.add(ZoneRig.txt("b", "raises the serial")));
    rig.time.advanceMillis(20_000);
    assertThat(listener.records()).containsExactly(alias);

    rig.server.load(rig.zone.remove(alias).add(ONE));
    rig.time.advanceMillis(10_000);
    assertThat(listener.records()).containsExactly(ONE);
  }

  @Test
  void aNewerReplyInTheOtherWayArrivesOnceBothAgree() {
    cacheThePresentAnswer(true);
    rig.server.load(rig.zone.add(TWO));
    RecordingListener listener = rig.follow(A);
    changeTheWay();
    assertThat(listener.records()).containsExactly(ONE);
    cachedByRd.clear();
    rig.time.advanceMillis(8000);
    assertThat(listener.records()).containsExactly(ONE, TWO);
  }

  @Test
  void waysThatKeepDifferingAreBelievedAfterTwoMinutes() {
    cacheThePresentAnswer(true);
    rig.server.load(rig.zone.add(TWO));
    RecordingListener listener = rig.follow(A);
    changeTheWay();
    rig.time.advance(RecentChanges.MAX_LAG);
    assertThat(listener.records()).containsExactly(ONE, TWO);
  }
}

package io.llqgateway.internal.source.zone;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.FollowedZone;
import io.llqgateway.internal.source.Freshness;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.source.ZoneVersion;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Type;

/** A cache in front of the server repeats its old replies, also to the SOA query. */
class CachedSerialTest {
  private static final DnsRecord ONE = ZoneRig.txt("a", "one").withTtl(3600);
  private static final DnsRecord TWO = ZoneRig.txt("a", "two").withTtl(3600);

  private final ZoneRig rig = new ZoneRig(1, null);
  private final Zone zone = rig.zone.add(ONE);
  private final Map<Question, DnsMessage> cache = new HashMap<>();

  private RecordingListener follow(boolean answersAreCached) {
    rig.server.load(zone);
    rig.server.setFault(
        reply -> {
          Question asked = reply.questions().get(0);
          return answersAreCached || asked.type() == Type.SOA
              ? cache.computeIfAbsent(asked, key -> reply).withId(reply.id())
              : reply;
        });
    RecordingListener listener = rig.follow("a");
    rig.time.advance(RecentChanges.MAX_LAG.plusSeconds(1));
    return listener;
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aNotifyBringsEachChangeAtOnceAndTheOldSerialUndoesNone(boolean answersAreCached) {
    RecordingListener listener = follow(answersAreCached);
    rig.publish(zone.add(TWO));
    assertThat(listener.records()).containsExactly(ONE, TWO);
    rig.publish(zone.remove(TWO));
    assertThat(listener.records()).containsExactly(ONE);
    rig.publish(zone.add(TWO));
    rig.time.advanceMillis(600_000);
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.NOTIFY_AND_IXFR);
    cache.clear();
    rig.time.advanceMillis(20_000);
    rig.asked.clear();
    rig.time.advanceMillis(20_000);
    assertThat(rig.asked(Type.IXFR)).isEmpty();
    assertThat(listener.events()).containsExactly("=one", "-+two", "-two+", "-+two");
  }

  @Test
  void aQuestionThatIsFirstAskedLongAfterTheTransferGetsItsChange() {
    follow(true);
    Question question = ZoneRig.question("b");
    DnsMessage denial = zone.answer(DnsMessage.query(0, question));
    cache.put(question, denial);
    rig.publish(zone.add(ZoneRig.txt("b", "new")));
    rig.time.advanceMillis(1_800_000);
    FollowedZone followed = rig.source.followZone(zone.apex(), change -> {});
    assertThat(followed.judge(question, QueryResult.of(0, question, denial)))
        .isEqualTo(Freshness.BEHIND);
    assertThat(rig.follow(question).events()).containsExactly("=new");
  }

  @Test
  void anOldTransferOverrulesNoAnswerThatALaterOneExplains() {
    follow(false);
    DnsRecord brief = ZoneRig.txt("b", "brief");
    cache.clear();
    rig.publish(zone.add(brief));
    rig.net.setWeather(
        (from, to, bytes) ->
            Zone.parse(bytes).opcode() == Opcode.NOTIFY ? VirtualNet.LOST : VirtualNet.AT_ONCE);
    rig.publish(zone.remove(brief));
    RecordingListener listener = rig.follow("b");
    rig.time.advanceMillis(1000);
    assertThat(listener.events()).containsExactly("=");
  }

  @Test
  void aChangeSoonAfterANotifyWithoutOneArrivesWithinTwoPolls() {
    RecordingListener listener = follow(true);
    rig.source.checkNow(zone.apex());
    rig.time.advanceMillis(1000);
    rig.publish(zone.add(TWO));
    rig.time.advanceMillis(2 * ZoneRig.POLL_MILLIS);
    assertThat(listener.records()).containsExactly(ONE, TWO);
  }

  @ParameterizedTest
  @EnumSource(names = {"WHOLE", "REFUSED"})
  void withoutTransfersANotifyAsksEveryQuestion(AuthoritativeServer.Transfers transfers) {
    rig.server.setTransfers(transfers);
    RecordingListener listener = follow(false);
    List<ZoneChange> changes = new ArrayList<>();
    rig.source.followZone(zone.apex(), changes::add);
    rig.publish(zone.add(TWO));
    assertThat(listener.records()).containsExactly(ONE, TWO);
    assertThat(changes).containsExactly(ZoneChange.whole(zone.apex()));
  }

  @Test
  void aRollbackToTheCachedSerialCountsAfterThreeMinutes() {
    RecordingListener listener = follow(false);
    int serial = zone.serial();
    rig.publish(zone.add(TWO));
    assertThat(listener.records()).containsExactly(ONE, TWO);
    zone.remove(TWO).setSerial(serial);
    rig.server.load(zone);
    rig.time.advance(ZoneVersion.CATCH_UP_LIMIT.plusSeconds(15));
    assertThat(listener.records()).containsExactly(ONE);
    assertThat(listener.isLive()).isTrue();
  }
}

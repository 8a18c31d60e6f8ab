package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.Records;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Type;

/** A reply is the same from the upstream, the cache and a feed, apart from its TTLs and order. */
class SameReplyTest extends QueryRig {

  @ParameterizedTest
  @ValueSource(ints = {Header.AA, Header.RA, Header.AA | Header.RA, Header.RA | Header.AD})
  void flagsDoNotDependOnWhoSubscribes(int flags) {
    DnsMessage query = DnsMessage.of(7, Header.RD | Header.AD, HOST, null);
    Consumer<DnsRecord> askTwice =
        record -> {
          for (int i = 0; i < 2; i++) {
            ask(query);
            if (!upstreams.forwarded.isEmpty()) {
              serve(flags, List.of(record), List.of(), List.of());
            }
          }
        };
    askTwice.accept(OLD);
    publish(HOST, OLD);
    askTwice.accept(OLD);
    publish(HOST, NEW);
    askTwice.accept(NEW);

    assertThat(sent)
        .hasSize(6)
        .allMatch(reply -> parse(reply).flags() == (Header.QR | Header.RD | flags));
  }

  @Test
  void extendedErrorsSurviveTheCacheAndAFeed() {
    EdnsOption[] errors = {
      ExtendedError.OTHER.saying("one"), ExtendedError.STALE_ANSWER.saying("")
    };
    ask(HOST);
    serve(Header.RA, List.of(OLD), List.of(), List.of(), errors);
    ask(HOST);
    publish(HOST, OLD);
    ask(HOST);
    serve(Header.RA, List.of(OLD), List.of(), List.of(), errors);
    ask(HOST);

    assertThat(sent)
        .hasSize(4)
        .allMatch(reply -> parse(reply).edns().options().equals(List.of(errors)));
  }

  @Test
  void additionalRecordsAndTtlsPassWhetherOrNotThereIsAFeed() {
    Question browse = Question.of("_ipp._tcp.test", Type.PTR);
    DnsRecord instance = Records.ptr("_ipp._tcp.test", "svc.test").withTtl(10);
    List<DnsRecord> additional =
        List.of(
            Records.of("svc.test", Type.SRV, "0 0 631 host.test.").withTtl(10), OLD.withTtl(10));
    publish(browse, instance);
    ask(browse);
    serve(Header.AA, List.of(instance), List.of(), additional);
    ask(browse);

    assertThat(sent.get(0)).isEqualTo(sent.get(1));
    assertThat(last().additional()).isEqualTo(additional).allMatch(record -> record.ttl() == 10);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void addressesRotateEvenWhenQuestionsTakeTurns(boolean subscribed) {
    DnsRecord[] three = addresses(3);
    if (subscribed) {
      publish(HOST, three);
    }
    ask(HOST);
    serve(three);
    Map<DnsRecord, Integer> firsts = new HashMap<>();
    for (int i = 0; i < 180; i++) {
      ask(HOST);
      assertThat(last().answers()).containsExactlyInAnyOrder(three);
      if (i % 3 == 0) {
        firsts.merge(last().answers().get(0), 1, Integer::sum);
      }
    }

    assertThat(firsts.values()).hasSize(3).allMatch(count -> count >= 15);
  }

  @Test
  void maxTtlCapsWhatClientsSeeButNotTheCache() {
    ask(HOST);
    serve(OLD);
    set(Options.MAX_TTL, "3s");
    time.advanceMillis(100_000);
    ask(HOST);
    assertThat(last().answers()).extracting(DnsRecord::ttl).containsExactly(3);
    ask(Question.of("absent.test", Type.A));
    deny();
    assertThat(last().authority()).extracting(DnsRecord::ttl).containsExactly(3);

    time.advanceMillis(20_000);
    ask(HOST);
    failUpstream();

    assertThat(last().answers()).as("stale").extracting(DnsRecord::ttl).containsExactly(3);
  }
}

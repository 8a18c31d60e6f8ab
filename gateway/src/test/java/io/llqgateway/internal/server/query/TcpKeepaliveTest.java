package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.DsoSession;
import io.llqgateway.internal.settings.Options;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

/** The server's role in RFC 7828, and pipelining (RFC 7766). */
class TcpKeepaliveTest extends QueryRig {
  private static final EdnsOption ASKING = new EdnsOption(EdnsOption.TCP_KEEPALIVE, new byte[0]);

  @BeforeEach
  void haveAnAnswer() {
    publishAndServe(HOST, OLD);
  }

  @Test
  void overUdpTheOptionIsIgnoredEvenIfMalformed() {
    ask(query(HOST, new EdnsOption(EdnsOption.TCP_KEEPALIVE, new byte[1])));

    assertThat(last().answers()).containsExactly(OLD);
    assertThat(last().edns().options()).isEmpty();
  }

  @Test
  void theTimeoutIsSignalledInTenthsOfASecondToQueriesWithAnOpt() {
    connect(false);
    ask(query(HOST, ASKING));
    assertThat(signalled()).isEqualTo(300);
    ask(HOST);
    assertThat(signalled()).isEqualTo(300);

    ask(query(HOST).withEdns(null));

    assertThat(last().edns()).isNull();
  }

  @Test
  void anIdleConnectionClosesASecondAfterTheSignalledTimeout() {
    connect(true);
    time.advanceMillis(20_000);
    ask(HOST);

    assertClosesAfterMillis(31_000);
  }

  @Test
  void theTimeoutShrinksToZeroAsConnectionsNearTheirLimit() {
    set(Options.MAX_CONNECTIONS, "10");
    connect(false);
    List<Integer> timeouts = new ArrayList<>();
    while (context.admission().openConnection() == null) {
      ask(HOST);
      timeouts.add(signalled());
    }

    assertThat(timeouts).containsExactly(300, 300, 300, 300, 300, 225, 150, 75, 0, 0);
    assertClosesAfterMillis(1000);
  }

  @Test
  void aDrainingGatewayAnswersWhatIsOutstandingWithZero() {
    Connection connection = connect(false);
    ask(Question.of("slow.test", Type.A));
    connection.drain();
    time.advanceMillis(3000);
    deny();

    assertThat(signalled()).isZero();
    assertClosesAfterMillis(1000);
  }

  @Test
  void answersOvertakeASlowQueryWhichKeepsTheConnectionOpen() {
    set(Options.IDLE_TIMEOUT, "100ms");
    connect(false);
    ask(query(Question.of("slow.test", Type.A)).withId(1));
    ask(query(HOST).withId(2));
    time.advanceMillis(3000);
    deny();

    assertThat(sent).extracting(reply -> parse(reply).id()).containsExactly(2, 1);
    assertClosesAfterMillis(1100);
  }

  @Test
  void readingPausesWhileTooManyQueriesAreUnanswered() {
    connect(false);
    for (int i = 0; i < 256; i++) {
      assertThat(wire.reading).isTrue();
      ask(Question.of("slow.test", Type.A));
    }
    assertThat(wire.reading).isFalse();

    deny();

    assertThat(wire.reading).isTrue();
  }

  @Test
  void onADsoSessionTheOptionIsNeverSent() {
    connect(true).attach(new EstablishedSession());
    ask(HOST);
    assertThat(last().edns().options()).isEmpty();
    assertThat(wire.aborted).isFalse();
  }

  private int signalled() {
    return Bytes.u16(last().option(EdnsOption.TCP_KEEPALIVE).data(), 0);
  }

  private void assertClosesAfterMillis(long millis) {
    time.advanceMillis(millis - 1);
    assertThat(wire.closed).isFalse();
    time.advanceMillis(1);
    assertThat(wire.closed).isTrue();
  }

  private static final class EstablishedSession implements DsoSession {
    @Override
    public boolean isHeaderlessSubscribe(byte[] message) {
      return false;
    }

    @Override
    public boolean isEstablished() {
      return true;
    }

    @Override
    public boolean isEnding() {
      return false;
    }

    @Override
    public void received(byte[] message) {}

    @Override
    public void ordinaryActivity() {}

    @Override
    public void writable() {}

    @Override
    public void drain() {}

    @Override
    public void closed() {}
  }
}

package io.llqgateway.internal.server.query;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Question;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class PendingQueriesTest extends QueryRig {
  @Test
  void aQueryBeyondTheTableIsRefusedAndCountedUntilThereIsRoomAgain() {
    for (int i = 0; i < Forwarder.MAX_PENDING; i++) {
      ask(Question.of("host" + i + ".test", Type.A));
    }
    assertThat(sent).isEmpty();

    ask(HOST);
    assertThat(last().rcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(refusals()).isOne();

    deny();
    ask(HOST);
    assertThat(upstreams.forwarded.getLast().query().questions()).containsExactly(HOST);
    assertThat(refusals()).isOne();
  }

  private double refusals() {
    return context
        .meters()
        .get("llq.gateway.refusals")
        .tag("reason", "max_pending_queries")
        .counter()
        .count();
  }
}

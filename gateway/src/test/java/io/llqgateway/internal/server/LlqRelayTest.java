package io.llqgateway.internal.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.connection.Frontend;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.llq.LlqIds;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class LlqRelayTest {
  private static final int ROOM = 16_384;

  private final VirtualTime time = new VirtualTime(1);
  private final VirtualGateway gateway =
      new VirtualGateway(
          time,
          new VirtualNet(time),
          "10.0.0.1",
          Settings.defaults().with(Options.THREADS, "2"),
          null,
          (network, policy) -> new ScriptedUpstreams(network.loop()));
  private final ReplyPath socket =
      new ReplyPath() {
        @Override
        public void send(IpEndpoint to, byte[] message, int length) {
          throw new AssertionError("an acknowledgement is never answered");
        }

        @Override
        public IpEndpoint local() {
          return gateway.address();
        }

        @Override
        public boolean isWritable() {
          return true;
        }
      };

  @Test
  void whatABusyLoopHasNoRoomForIsDroppedAndTheRoomComesBack() {
    acknowledgeAtTheWrongLoop(ROOM + 3);
    assertThat(drops("loop_backlog")).isEqualTo(3);
    assertThat(drops("unexpected_response")).isZero();

    // The owner has no such LLQ, so its count shows what has reached it.
    time.settle();
    assertThat(drops("unexpected_response")).isEqualTo(ROOM);

    acknowledgeAtTheWrongLoop(ROOM);
    time.settle();
    assertThat(drops("loop_backlog")).isEqualTo(3);
    assertThat(drops("unexpected_response")).isEqualTo(2 * ROOM);
  }

  private void acknowledgeAtTheWrongLoop(int count) {
    long id = 1;
    Edns edns = Edns.of(0, List.of(LlqOption.of(LlqOption.EVENT, id, 0).toEdnsOption()));
    byte[] message = DnsMessage.of(9, Header.QR, Question.of("a.test", Type.A), edns).toBytes();
    Frontend wrong = gateway.core.frontends().get(1 - LlqIds.loopOf(id, 2));
    IpEndpoint client = VirtualNet.endpoint("10.0.0.2", 4000);
    for (int i = 0; i < count; i++) {
      wrong.datagram(socket, client, message, message.length);
    }
  }

  private double drops(String reason) {
    return gateway.value("drops", "reason", reason);
  }
}

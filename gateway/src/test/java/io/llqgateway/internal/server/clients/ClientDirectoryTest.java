package io.llqgateway.internal.server.clients;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.server.fanout.SubscriberGroup;
import io.llqgateway.internal.server.fanout.SubscriberStatus;
import io.llqgateway.internal.testkit.VirtualTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class ClientDirectoryTest {
  private static final Question QUESTION = Question.of("a.test", Type.A);
  private static final int SUBSCRIBERS = 100_000;

  private final VirtualTime time = new VirtualTime(1);
  private final Loop loop = time.newLoop();
  private final RequestCounts requests = new RequestCounts(loop);
  private int reads;

  /** Address 1 has every hundredth subscription, and each other address has one. */
  private final SubscriberGroup crowd =
      new SubscriberGroup() {
        @Override
        public int size() {
          return SUBSCRIBERS;
        }

        @Override
        public IpEndpoint client(int slot) {
          reads++;
          return IpEndpoint.ofIpv4(slot % 100 == 0 ? 1 : 1000 + slot, slot & 0xffff);
        }

        @Override
        public SubscriberStatus status(int slot) {
          throw new AssertionError();
        }
      };

  private final ClientDirectory directory =
      new ClientDirectory(
          List.of(
              new ClientDirectory.LoopClients(loop, List.of(Map.of(QUESTION, crowd)), requests)));

  private List<ClientDirectory.BusyClient> busiest() {
    CompletableFuture<List<ClientDirectory.BusyClient>> search = directory.busiest();
    time.advanceMillis(1);
    return search.getNow(null);
  }

  @Test
  void theBusiestOfManyAddressesIsCountedExactlyWhileTheLoopDoesOtherWork() {
    CompletableFuture<List<ClientDirectory.BusyClient>> search = directory.busiest();
    List<Integer> readsBetweenTurns = new ArrayList<>();
    loop.execute(
        new Runnable() {
          @Override
          public void run() {
            readsBetweenTurns.add(reads);
            reads = 0;
            if (!search.isDone()) {
              loop.schedule(0, this);
            }
          }
        });
    time.advanceMillis(1);
    assertThat(search.getNow(null).get(0))
        .isEqualTo(new ClientDirectory.BusyClient(IpEndpoint.ofIpv4(1, 0), SUBSCRIBERS / 100, 0));
    assertThat(Collections.max(readsBetweenTurns)).isBetween(1, 2 * ClientDirectory.SLICE);
  }

  @Test
  void aBusySenderStandsOutAmongManyAndIsForgottenAfterTwoMinutes() {
    for (int i = 0; i < 200_000; i++) {
      requests.count(IpEndpoint.ofIpv4(i % 20 == 0 ? 2 : 1_000_000 + i, i & 0xffff));
    }
    time.advance(Duration.ofSeconds(119));
    ClientDirectory.BusyClient first = busiest().get(0);
    assertThat(first.address()).isEqualTo(IpEndpoint.ofIpv4(2, 0));
    assertThat(first.requests()).isBetween(9000L, 10_000L);
    time.advance(Duration.ofSeconds(1));
    assertThat(busiest()).allMatch(client -> client.requests() == 0);
  }

  @Test
  void searchesBeyondTheLimitAreRefusedUntilOthersEnd() {
    assertThat(
            Stream.generate(() -> directory.subscribers(QUESTION, null, 0))
                .limit(9)
                .filter(CompletableFuture::isCompletedExceptionally))
        .hasSize(1);
    time.advanceMillis(1);
    assertThat(busiest()).isNotEmpty();
  }
}

package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.TlsPushClient;
import java.util.List;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Three LLQ clients and a Push session that follow one service at one gateway. */
public record Subscribers(ServiceType service, LlqSwarm swarm, TlsPushClient session) {
  public Subscribers {
    swarm.add(3, service.name(), Type.PTR);
    assertThat(session.subscribe(service.name(), Type.PTR)).isEqualTo(Rcode.NOERROR);
  }

  public Subscribers awaitInstances(String... instances) {
    swarm.awaitViews(service.targets(instances));
    session.awaitView(service.name(), Type.PTR, service.targets(instances));
    return this;
  }

  /** Each has been told just this, without losing its subscription. */
  public void assertChanges(String... signedInstances) {
    List<String> expected = service.changes(signedInstances);
    assertThat(swarm.clients())
        .allSatisfy(
            client -> assertThat(client.changes()).containsExactlyInAnyOrderElementsOf(expected));
    assertThat(session.changes()).containsExactlyInAnyOrderElementsOf(expected);
    assertThat(session.isOpen()).isTrue();
  }
}

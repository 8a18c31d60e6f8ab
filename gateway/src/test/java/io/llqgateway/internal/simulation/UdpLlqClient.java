package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.testkit.VirtualNet;

/** An LLQ over UDP, which must outlive the gateway's process. */
final class UdpLlqClient extends SimulatedLlqClient implements FaultyNetwork.Port {
  private final IpEndpoint address;
  private LlqWitness witness;
  private long challengeOrder;
  private long newestOrder;
  private boolean cutOff;

  UdpLlqClient(
      Participants scene, GatewayNode node, Question question, String address, boolean apple) {
    super(scene, node, question, (apple ? "Apple's LLQ client " : "LLQ client ") + address, apple);
    this.address = VirtualNet.endpoint(address, 5000);
    scene.wire().bind(this.address, this);
    node.onStop(
        stop -> {
          if (witness != null) {
            witness.stopped(stop);
          }
        });
  }

  @Override
  public void setCutOff(boolean isCutOff) {
    cutOff = isCutOff;
  }

  @Override
  void send(DnsMessage message, LlqOption option) {
    LlqWitness current = witness;
    Runnable arrived =
        () -> {
          if (current != null && option.opcode() == LlqOption.EVENT) {
            current.acknowledgementArrived(message.id());
          } else if (current != null) {
            current.requestArrived(option);
          }
        };
    if (!cutOff) {
      scene.wire().send(address, node(), message, arrived);
    }
  }

  @Override
  void challenged() {
    witness = new LlqWitness(scene, node(), name);
  }

  @Override
  void ended() {
    witness = null;
  }

  @Override
  Excuse excuseFor(DnsRecord record) {
    return witness.excuseFor(record);
  }

  @Override
  public void sent(DnsMessage message, long order) {
    LlqOption option = LlqOption.firstIn(message);
    world.verify(
        Check.CONDUCT, option != null && !message.has(Header.TC), () -> name + " gets " + message);
    if (witness != null && option.id() == llqId) {
      witness.sent(message, option);
    } else if (witness != null
        && option.opcode() == LlqOption.SETUP
        && option.error() == LlqOption.NO_SUCH_LLQ) {
      witness.responseRefused();
    }
  }

  @Override
  public void received(DnsMessage message, long order) {
    LlqOption option = LlqOption.firstIn(message);
    if (cutOff) {
      return;
    }
    if (option.opcode() != LlqOption.EVENT) {
      boolean wasChallenged = witness != null;
      boolean wasLive = isLive();
      replied(message, option);
      if (!wasChallenged) {
        challengeOrder = order;
      } else if (!wasLive && isLive() && order == challengeOrder) {
        witness.challengeDoubled();
      }
    } else if (accepts(message, option)) {
      boolean inTurn = order >= newestOrder;
      newestOrder = Math.max(newestOrder, order);
      for (DnsRecord change : message.answers()) {
        boolean changed = apply(change, inTurn);
        if (inTurn) {
          witness.applied(change, order);
        } else if (changed) {
          witness.overtaken(change, newestOrder);
        }
      }
    }
  }
}

package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.llq.LlqClientModel;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.nio.charset.StandardCharsets;
import org.xbill.DNS.Type;

/** Sends LLQ setups and never answers the challenge, like a sender with a forged address. */
final class UnverifiedClient {
  /** The label of the name that only unverified clients ask for. */
  private static final String LABEL = "unverified";

  private static final Question QUESTION = Question.of(LABEL + "." + ZoneHistory.APEX, Type.PTR);
  private static final IpEndpoint ADDRESS = VirtualNet.endpoint("10.1.2.1", 4000);

  private final Participants scene;
  private final SimulationContext world;
  private int requestLength;

  UnverifiedClient(Participants scene) {
    this.scene = scene;
    world = scene.world();
    scene
        .wire()
        .tap(
            (from, to, bytes) -> {
              if (to.equals(ADDRESS)) {
                verifyReply(bytes);
              } else if (!from.equals(ADDRESS)) {
                verifyUnmentioned(world, bytes);
              }
            });
  }

  /** Sends a setup, or a challenge response or refresh with a guessed ID. */
  void knock(GatewayNode node) {
    long id = world.chance(60) ? 0 : world.time.random().nextLong();
    int opcode = id == 0 || world.chance(50) ? LlqOption.SETUP : LlqOption.REFRESH;
    byte[] request =
        LlqClientModel.message(
                world.between(0, 0xffff),
                0,
                QUESTION,
                LlqOption.of(opcode, id, scene.topology().lease / SimulationContext.SECOND))
            .toBytes();
    requestLength = request.length;
    world.net.send(ADDRESS, node.endpoint(), request);
    world.after(10, () -> verifyNoFeed(node));
  }

  private void verifyNoFeed(GatewayNode node) {
    world.verify(
        Check.NOTHING_FOR_THE_UNVERIFIED,
        node.feeds().stream().noneMatch(feed -> feed.question().equals(QUESTION)),
        () -> node.address + " follows an unverified client's question");
  }

  private void verifyReply(byte[] bytes) {
    LlqOption option = LlqOption.firstIn(Zone.parse(bytes));
    world.verify(
        Check.NOTHING_FOR_THE_UNVERIFIED,
        bytes.length <= requestLength && option != null && option.opcode() != LlqOption.EVENT,
        () -> "an unverified client gets " + bytes.length + " bytes with " + option);
  }

  /** Takes a message between other parties. */
  static void verifyUnmentioned(SimulationContext world, byte[] message) {
    if (new String(message, StandardCharsets.ISO_8859_1).contains(LABEL)) {
      world.verify(
          Check.NOTHING_FOR_THE_UNVERIFIED,
          false,
          () -> "an unverified client's question goes upstream");
    }
  }
}

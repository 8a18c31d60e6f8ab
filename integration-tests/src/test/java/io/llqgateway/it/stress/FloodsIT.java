package io.llqgateway.it.stress;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * A small form of each flood. They share two gateways, and those that leave LLQs behind are last.
 */
class FloodsIT {
  @Test
  void floodsOfConnectionsAndDatagrams() throws IOException {
    try (StressRig rig = new StressRig()) {
      rig.startSmall(List.of(), "--state-dir", rig.gateway.file("state").toString());
      Exhaustion.fragments(rig);
      Exhaustion.tlsFragments(rig);
      Exhaustion.backlogs(rig);
      Floods.setups(rig);
      Floods.junk(rig);
      Floods.stalled(rig);
      Floods.handshakes(rig);
      Floods.changes(rig);
      Exhaustion.answers(rig);
      Exhaustion.questions(rig);
      rig.reportBystanders();
    }
  }

  @Test
  void floodsWithASmallDiskAndFewDescriptors() throws IOException {
    assumeTrue(System.getProperty("user.name").equals("root"), "mounting a tmpfs needs root");
    try (StressRig rig = new StressRig()) {
      Path state = rig.gateway.file("state");
      rig.startSmall(
          Stream.concat(
                  Exhaustion.FEW_DESCRIPTORS.stream(), Exhaustion.smallDisk(state, false).stream())
              .toList(),
          "--state-dir",
          state.toString());
      Exhaustion.descriptors(rig);
      Exhaustion.disk(rig, false);
      Exhaustion.spellings(rig);
      rig.reportBystanders();
    }
  }
}

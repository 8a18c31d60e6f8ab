package io.llqgateway.internal.testkit;

import java.time.Duration;

/** The clock and the network that every rig starts from. */
public class VirtualRig {
  public final VirtualTime time;
  public final VirtualNet net;

  public VirtualRig() {
    this(1);
  }

  public VirtualRig(long seed) {
    time = new VirtualTime(seed);
    net = new VirtualNet(time);
  }

  public void seconds(long seconds) {
    time.advance(Duration.ofSeconds(seconds));
  }
}

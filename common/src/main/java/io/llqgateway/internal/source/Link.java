package io.llqgateway.internal.source;

import io.llqgateway.internal.io.Network;
import java.time.Duration;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The devices on one network interface, which all of its zones share. It has no server to check,
 * and knows its own health. It lives on one loop.
 */
public interface Link {
  /**
   * Serves one zone until the source is closed.
   *
   * @param linger how long a question of an ordinary query may stay followed
   */
  LinkSource serve(
      LinkZone zone,
      Supplier<GatewayIdentity> identity,
      Supplier<Duration> linger,
      SourceObserver observer);

  /** False also before the interface has first been looked at. */
  boolean isUp();

  /** Null unless the link is known to be down. */
  @Nullable SourceOutage outage();

  /** Close its sources first. */
  void close();

  /** Makes the links of one kind of source. */
  interface Opener {
    /** {@code stateChanged} runs when the link has come up or gone down, never within this call. */
    Link open(Network network, String interfaceName, LinkCounts counts, Runnable stateChanged);
  }
}

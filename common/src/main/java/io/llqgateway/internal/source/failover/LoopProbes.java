package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * Finds servers that lead back to this process, even through NAT, a load balancer or another
 * gateway. A probe is an ordinary query with a random first label. Gateways pass it along the route
 * that a subscription would take, so if it reaches us again there is a loop.
 */
public final class LoopProbes {
  private static final String PREFIX = "llq-loop-";
  private static final int LABEL_LENGTH = PREFIX.length() + 16;
  private static final byte[] PREFIX_BYTES = PREFIX.getBytes(StandardCharsets.US_ASCII);
  private static final Duration MIN_GAP = Duration.ofSeconds(10);

  private final Loop loop;
  private final DnsExchange exchange;
  private final Map<DnsName, Check> underWay = new HashMap<>();

  public LoopProbes(Loop loop, DnsExchange exchange) {
    this.loop = loop;
    this.exchange = exchange;
  }

  /** Whether the name is that of any gateway's probe. */
  public static boolean isProbe(DnsName name) {
    byte[] wire = name.wire();
    return wire[0] == LABEL_LENGTH
        && Arrays.equals(wire, 1, 1 + PREFIX.length(), PREFIX_BYTES, 0, PREFIX.length());
  }

  /** Whether the name is that of a probe of ours. If so, its server is now known to loop. */
  public boolean cameBack(DnsName name) {
    Check check = underWay.get(name);
    if (check != null) {
      check.end();
      check.decide(true);
    }
    return check != null;
  }

  /** Starts tracking one server for one zone. The task runs whenever the verdict changes. */
  public Check check(DnsServer server, DnsName zone, Runnable changed) {
    return new Check(server, zone, changed);
  }

  /** Whether one server loops. It is probed only when something looks wrong. */
  public final class Check {
    private final DnsServer server;
    private final DnsName zone;
    private final Runnable changed;
    private @Nullable DnsName probe;
    private Cancellable pending = Cancellable.NONE;
    private final Cooldown cooldown = new Cooldown(loop, MIN_GAP);
    private volatile boolean looping;
    private boolean cleared;

    private Check(DnsServer server, DnsName zone, Runnable changed) {
      this.server = server;
      this.zone = zone;
      this.changed = changed;
    }

    public boolean isLooping() {
      return looping;
    }

    /** Probes if the outcome is one that a loop would give. */
    public void consider(SourceSelector.Outcome outcome) {
      if (outcome == SourceSelector.Outcome.RECORDS) {
        cleared = true;
      } else if (outcome == SourceSelector.Outcome.TAKEOVER
          || (outcome != SourceSelector.Outcome.OUTAGE && !cleared)) {
        probe();
      }
    }

    /** Probes, unless that was done lately. */
    public void probe() {
      if (probe != null || !cooldown.tryStart()) {
        return;
      }
      DnsName parent = zone;
      while (parent.length() + 1 + LABEL_LENGTH > DnsName.MAX_LENGTH) {
        parent = parent.parent();
      }
      DnsName name = parent.prepend(PREFIX + HexFormat.of().toHexDigits(loop.random().nextLong()));
      probe = name;

      underWay.put(name, this);
      pending =
          exchange.query(
              server,
              DnsMessage.of(0, Header.RD, Question.of(name, Type.TXT), null),
              Callbacks.of(this::answered, reason -> end()));
    }

    /** Gives up the probe that is under way. */
    public void end() {
      pending.cancel();
      if (probe != null) {
        underWay.remove(probe);
        probe = null;
      }
    }

    private void answered(DnsMessage reply) {
      end();
      // A gateway that could not pass the probe on has proved nothing.
      if (reply.rcode() != Rcode.SERVFAIL) {
        decide(false);
      }
    }

    private void decide(boolean loops) {
      cleared = !loops;
      if (looping != loops) {
        looping = loops;
        changed.run();
      }
    }
  }
}

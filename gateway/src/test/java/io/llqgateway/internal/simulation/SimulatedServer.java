package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.DnsextdModel;
import io.llqgateway.internal.testkit.PushOrigin;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.HashMap;
import java.util.Map;

/** A legacy server for the zone. */
abstract class SimulatedServer {
  static final String PUSH_NAME = "push." + ZoneHistory.APEX;
  static final int LLQ_PORT = 5352;
  static final int PUSH_PORT = 853;

  final String address;
  final String url;

  SimulatedServer(String address, String url) {
    this.address = address;
    this.url = url;
  }

  /** Starts it, if it is not running. */
  abstract void start();

  abstract void stop();

  /** The zone has changed. One that is not announced is left for the gateway to find. */
  abstract void changed(boolean announced);

  /** The subscriptions that it holds for gateways which have not given them up. */
  abstract int subscriptions(Question question);

  /** Apple's dnsextd. */
  static final class Llq extends SimulatedServer {
    private final DnsextdModel model;

    /**
     * LLQs whose gateway has answered the challenge, and has neither sent a cancel nor died. The
     * others stay with dnsextd until their leases end.
     */
    private final Map<Long, IpEndpoint> owners = new HashMap<>();

    private boolean stopped;
    private int crashes;

    Llq(
        SimulationContext world,
        FaultyNetwork wire,
        ZoneHistory truth,
        String address,
        boolean askNameServer) {
      super(
          address,
          "llq://"
              + address
              + (askNameServer ? "?dns=" + address + ":" + AuthoritativeServer.PORT : ""));
      truth.zone.serve(world.net.host(address), AuthoritativeServer.PORT);
      model = DnsextdModel.on(world.net.host(address), LLQ_PORT, truth.zone);
      IpEndpoint self = VirtualNet.endpoint(address, LLQ_PORT);
      wire.tap(
          (from, to, bytes) -> {
            LlqOption option = to.equals(self) ? LlqOption.firstIn(Zone.parse(bytes)) : null;
            if (option != null && option.opcode() == LlqOption.SETUP) {
              owners.put(option.id(), from);
            } else if (option != null
                && option.opcode() == LlqOption.REFRESH
                && option.leaseSeconds() == 0) {
              owners.remove(option.id());
            }
          });
    }

    /** The gateway at this address can no longer cancel its LLQs. */
    void abandon(IpEndpoint gateway) {
      owners.values().removeIf(owner -> owner.low() == gateway.low());
    }

    /** Restarts it if an alias has crashed it, as its supervisor would. */
    void supervise() {
      if (!stopped && model.crashes() > crashes) {
        crashes = model.crashes();
        model.restart();
      }
    }

    @Override
    void start() {
      if (stopped) {
        stopped = false;
        model.restart();
      }
    }

    @Override
    void stop() {
      stopped = true;
      model.stop();
    }

    @Override
    void changed(boolean announced) {
      if (announced) {
        model.update(zone -> {});
      }
    }

    @Override
    int subscriptions(Question question) {
      return (int) model.llqIds(question).stream().filter(owners::containsKey).count();
    }
  }

  /** A DNS Push server, which announces every change, as its protocol demands. */
  static final class Push extends SimulatedServer {
    private final SimulationContext world;
    private final Zone zone;
    private VirtualHost host;
    private PushOrigin server;

    Push(SimulationContext world, ZoneHistory truth, String address) {
      super(address, "push://" + address + "?name=" + PUSH_NAME);
      this.world = world;
      zone = truth.zone;
      start();
    }

    @Override
    void start() {
      if (host == null) {
        host = world.net.host(address);
        server = new PushOrigin(host, PUSH_PORT, PUSH_NAME, zone);
        server.script(this::inspect);
      }
    }

    private boolean inspect(byte[] message) {
      world.absorb(message);
      UnverifiedClient.verifyUnmentioned(world, message);
      world.verify(
          Check.CONDUCT, server.violations().isEmpty(), () -> url + ": " + server.violations());
      return false;
    }

    @Override
    void stop() {
      if (host != null) {
        host.kill();
        host = null;
      }
    }

    @Override
    void changed(boolean announced) {
      server.publish();
    }

    @Override
    int subscriptions(Question question) {
      return server.subscriptions(question);
    }
  }
}

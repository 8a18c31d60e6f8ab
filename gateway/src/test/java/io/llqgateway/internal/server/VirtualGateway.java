package io.llqgateway.internal.server;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.connection.Frontend;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.llq.LlqJournal;
import io.llqgateway.internal.server.llq.state.SavedState;
import io.llqgateway.internal.server.llq.state.StateJournal;
import io.llqgateway.internal.server.llq.state.StateStore;
import io.llqgateway.internal.server.query.AdvertisedPorts;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.upstream.Upstreams;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;

/** The real core as one process on a virtual net, with several serving loops. */
public final class VirtualGateway {
  public static final int PORT = 5352;
  public static final int TLS_PORT = 8853;
  public static final String CERTIFICATE_NAME = "gateway.test";

  private static final int TABLE_SIZE = 256;

  public final VirtualHost host;
  public final MeterRegistry meters;
  public final Gateway core;

  private final List<VirtualTime.VirtualLoop> loops = new ArrayList<>();
  private final VirtualTime.VirtualLoop journalLoop;
  private final StateJournal journal;
  private final Socket socket = new Socket();
  private volatile Settings settings;

  /** Builds the upstreams, as the product does its router. */
  public interface UpstreamsFactory {
    Upstreams create(Network network, GatewayContext context);
  }

  /** A null store keeps no state. */
  public VirtualGateway(
      VirtualTime time,
      VirtualNet net,
      String address,
      Settings initial,
      StateStore store,
      UpstreamsFactory upstreams) {
    this(time, net, address, initial, store, upstreams, new SimpleMeterRegistry());
  }

  public VirtualGateway(
      VirtualTime time,
      VirtualNet net,
      String address,
      Settings initial,
      StateStore store,
      UpstreamsFactory upstreams,
      MeterRegistry meters) {
    this.meters = meters;
    settings = initial;
    host = net.host(address);
    for (int i = 0; i < settings.get(Options.THREADS); i++) {
      loops.add(time.newLoop());
    }
    journalLoop = time.newLoop();
    GatewayContext context = GatewayContext.of(() -> settings, host.loop(), meters, TABLE_SIZE);
    SavedState saved;
    try {
      saved =
          store == null
              ? SavedState.fresh(time.random())
              : SavedState.read(store, host.loop().wallMillis(), time.random());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    journal = store == null ? null : new StateJournal(journalLoop, store, saved, meters);
    core =
        new Gateway(
            host.loop(),
            loops,
            context,
            upstreams.create(host, context),
            journal == null ? LlqJournal.NONE : journal,
            saved,
            TABLE_SIZE);
    var unused =
        core.start(socket)
            .exceptionally(
                fault -> {
                  time.after(
                      0,
                      () -> {
                        throw new AssertionError(fault);
                      });
                  return null;
                });
    // Like the kernel after a reboot, each start spreads the clients over the loops in a new way.
    int spread = time.random().nextInt();
    Function<IpEndpoint, Frontend> frontend =
        client ->
            core.frontends()
                .get(Math.floorMod(spread + client.port() + (int) client.low(), loops.size()));
    host.bindUdp(
        PORT,
        (from, message) -> frontend.apply(from).datagram(socket, from, message, message.length));
    host.listen(
        PORT,
        null,
        (stream, client) -> frontend.apply(client).accept(stream, client, host.at(PORT), false));
    host.listen(
        TLS_PORT,
        CERTIFICATE_NAME,
        (stream, client) -> frontend.apply(client).accept(stream, client, host.at(TLS_PORT), true));
  }

  public IpEndpoint address() {
    return host.at(PORT);
  }

  public void reload(Settings newSettings) {
    settings = newSettings;
    core.reconfigure();
  }

  /** While false, the UDP socket reports a full send queue. */
  public void setWritable(boolean writable) {
    socket.writable = writable;
    if (writable) {
      core.frontends().forEach(frontend -> frontend.writable(socket));
    }
  }

  /** As kill -9 does. */
  public void kill() {
    host.kill();
    loops.forEach(VirtualTime.VirtualLoop::kill);
    journalLoop.kill();
  }

  /** The last step of an orderly stop, after {@code drain} and {@code stop} of the core. */
  public void exit() {
    host.closeConnections();
    kill();
    if (journal != null) {
      journal.close();
    }
  }

  /** The sum of the meters with this name and these tags. */
  public double value(String name, String... tags) {
    return meters.get("llq.gateway." + name).tags(tags).meters().stream()
        .mapToDouble(meter -> meter.measure().iterator().next().getValue())
        .sum();
  }

  private final class Socket implements ReplyPath, BoundSockets {
    boolean writable = true;

    @Override
    public void send(IpEndpoint to, byte[] message, int length) {
      host.sendUdp(PORT, to, Arrays.copyOf(message, length));
    }

    @Override
    public IpEndpoint local() {
      return address();
    }

    @Override
    public boolean isWritable() {
      return writable;
    }

    @Override
    public int udpLoopCount() {
      return loops.size();
    }

    @Override
    public ReplyPath udp(int loopIndex, IpEndpoint local) {
      return local.equals(address()) ? this : null;
    }

    @Override
    public AdvertisedPorts ports() {
      return new AdvertisedPorts(PORT, TLS_PORT);
    }
  }
}

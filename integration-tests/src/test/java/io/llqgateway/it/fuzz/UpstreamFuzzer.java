package io.llqgateway.it.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.MulticastLink;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.testkit.Recordings;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.upstream.Router;
import io.llqgateway.it.fuzz.InputSteps.Step;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.function.Consumer;

/**
 * The LLQ, Push and transfer clients and discovery. They talk to honest servers, and each step of
 * the input spoils the next reply, so that the fuzzer need not guess IDs to get deep.
 */
@SuppressWarnings("EnumOrdinal") // A byte of the input chooses the constant.
public final class UpstreamFuzzer implements Network, SourceListener {
  private enum Action {
    PASS,
    DROP,
    FLIP,
    REPLACE,
    REPLACE_TAIL,
    ALSO
  }

  private static final int MOST_SECONDS = 60;
  private static final int MOST_MESSAGES = 2000;
  private static final List<Settings> WAYS =
      List.of(
          FuzzRig.SETTINGS.with(Options.UPSTREAM, FuzzRig.LLQ),
          FuzzRig.SETTINGS.with(Options.UPSTREAM, FuzzRig.PUSH),
          FuzzRig.SETTINGS.with(Options.UPSTREAM, "dns://" + FuzzRig.DNS_ADDRESS),
          FuzzRig.SETTINGS.with(Options.RESOLVER, FuzzRig.DNS_ADDRESS));

  private final FuzzRig world = new FuzzRig();
  private final VirtualHost host = world.net.host("10.0.0.1");
  private final Iterator<Step> steps;
  private int messages;

  private UpstreamFuzzer(Iterator<Step> steps) {
    this.steps = steps;
  }

  public static void fuzzerTestOneInput(byte[] input) {
    Iterator<Step> steps = InputSteps.split(input).iterator();
    if (steps.hasNext()) {
      new UpstreamFuzzer(steps).run(WAYS.get(steps.next().action() % WAYS.size()));
    }
  }

  private void run(Settings settings) {
    Router router =
        FuzzRig.router(
            this, GatewayContext.of(() -> settings, loop(), new SimpleMeterRegistry(), 16));
    Watch watch = router.open(FuzzRig.PRINTERS, this);
    for (int second = 0; second < MOST_SECONDS && steps.hasNext(); second += 3) {
      world.time.advanceMillis(3000);
      world.change();
    }
    world.time.advanceMillis(6000);
    watch.close();
    router.close();
    world.time.advanceMillis(60_000);
    assertThat(host.openSockets()).as("sockets left open").isZero();
  }

  private void spoil(byte[] honest, Consumer<byte[]> client) {
    assertThat(++messages).as("replies that the client has drawn").isLessThan(MOST_MESSAGES);
    Step step = steps.hasNext() ? steps.next() : new Step(0, new byte[0]);
    byte[] bytes = step.bytes();
    switch (Action.values()[step.action() % Action.values().length]) {
      case PASS -> client.accept(honest);
      case DROP -> {}
      case FLIP -> {
        byte[] flipped = honest.clone();
        for (int i = 0; i + 1 < bytes.length; i += 2) {
          flipped[(bytes[i] & 0xff) % flipped.length] ^= bytes[i + 1];
        }
        client.accept(flipped);
      }
      case REPLACE -> client.accept(disguised(bytes, honest));
      case REPLACE_TAIL -> {
        int kept = bytes.length == 0 ? 0 : (bytes[0] & 0xff) % honest.length;
        client.accept(
            new WireWriter()
                .bytes(Arrays.copyOf(honest, kept))
                .bytes(Arrays.copyOfRange(bytes, Math.min(1, bytes.length), bytes.length))
                .toBytes());
      }
      case ALSO -> {
        client.accept(honest);
        client.accept(FuzzRig.withLlqId(bytes, FuzzRig.llqId(honest)));
      }
    }
  }

  private static byte[] disguised(byte[] forged, byte[] honest) {
    byte[] message = FuzzRig.withLlqId(forged, FuzzRig.llqId(honest));
    System.arraycopy(honest, 0, message, 0, Math.min(2, message.length));
    return message;
  }

  @Override
  public void changed(RecordSet records) {
    assertThat(records.list())
        .allMatch(FuzzRig.PRINTERS::isAnsweredBy)
        .noneMatch(DnsRecord::isRemove);
  }

  @Override
  public void lost(SourceOutage outage) {}

  @Override
  public Loop loop() {
    return host.loop();
  }

  @Override
  public Network on(Loop other) {
    return host.on(other);
  }

  @Override
  public DatagramLink openDatagram(InetSocketAddress peer, DatagramLink.Listener listener) {
    return new DatagramLink() {
      private boolean closed;
      private final DatagramLink link =
          host.openDatagram(peer, honest -> spoil(honest, this::deliver));

      private void deliver(byte[] message) {
        if (!closed) {
          listener.received(message);
        }
      }

      @Override
      public void send(byte[] message) {
        FuzzRig.isWellFormed(message);
        link.send(message);
      }

      @Override
      public void close() {
        closed = true;
        link.close();
      }
    };
  }

  @Override
  public MessageStream connect(
      InetSocketAddress peer, TlsPeer tls, MessageStream.Listener listener) {
    return host.connect(
        peer,
        tls,
        new MessageStream.Listener() {
          @Override
          public void opened() {
            listener.opened();
          }

          @Override
          public void received(byte[] honest) {
            spoil(honest, listener::received);
          }

          @Override
          public void writable() {
            listener.writable();
          }

          @Override
          public void closed(String reason) {
            listener.closed(reason);
          }
        });
  }

  @Override
  public void resolve(String name, Consumer<List<InetAddress>> callback) {
    host.resolve(name, callback);
  }

  @Override
  public MulticastLink joinMulticast(
      String name, List<InetSocketAddress> groups, MulticastLink.Listener listener) {
    return host.joinMulticast(name, groups, listener);
  }

  static List<byte[]> seeds() {
    List<byte[]> seeds = new ArrayList<>();
    for (List<Recordings.Step> scenario : Target.scenarios(false)) {
      for (Action action : List.of(Action.REPLACE, Action.ALSO)) {
        List<Step> steps =
            new ArrayList<>(
                List.of(new Step(scenario.get(0).transport().equals("udp") ? 0 : 1, new byte[0])));
        scenario.stream()
            .limit(6)
            .forEach(step -> steps.add(new Step(action.ordinal(), step.bytes())));
        seeds.add(InputSteps.join(steps));
      }
    }
    for (int way = 0; way < WAYS.size(); way++) {
      List<Step> steps = new ArrayList<>(List.of(new Step(way, new byte[0])));
      steps.addAll(
          Collections.nCopies(16, new Step(Action.FLIP.ordinal(), new byte[] {40, 0, 3, 0})));
      seeds.add(InputSteps.join(steps));
    }
    return seeds;
  }
}

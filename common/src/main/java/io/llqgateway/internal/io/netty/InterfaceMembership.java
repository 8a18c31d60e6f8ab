package io.llqgateway.internal.io.netty;

import io.llqgateway.client.Listener;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.MulticastLink;
import java.io.IOException;
import java.net.Inet4Address;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/** Keeps a {@link GroupSocket} for each group on an interface, which it looks at every second. */
final class InterfaceMembership implements MulticastLink {
  private static final Duration LOOK_INTERVAL = Duration.ofSeconds(1);

  /** An IPv6 address cannot send for its first seconds, and a firewall may never let us. */
  private static final Backoff AFTER_SEND_FAILURE =
      new Backoff(LOOK_INTERVAL, Duration.ofSeconds(30));

  private final NettyTransport transport;
  private final NettyLoop loop;
  private final String name;
  private final List<InetSocketAddress> groups;
  private final Listener listener;
  private final Alarm nextLook;
  private final List<GroupSocket> sockets = new ArrayList<>();
  private @Nullable InterfaceState openedIn;
  private String problem = "";
  private int sendFailures;
  private boolean closed;

  InterfaceMembership(
      NettyTransport transport,
      NettyLoop loop,
      String name,
      List<InetSocketAddress> groups,
      Listener listener) {
    this.transport = transport;
    this.loop = loop;
    this.name = name;
    this.groups = groups;
    this.listener = listener;
    this.nextLook = new Alarm(loop, this::look);
    look();
  }

  @Override
  public void send(byte[] message) {
    sockets.forEach(socket -> socket.send(message));
    loop.execute(this::checkSent);
  }

  @Override
  public void close() {
    closed = true;
    nextLook.cancel();
    closeSockets();
  }

  private void checkSent() {
    if (sockets.stream().anyMatch(socket -> socket.sendFailure() == null)) {
      sendFailures = 0;
    } else if (!sockets.isEmpty()) {
      nextLook.setIn(AFTER_SEND_FAILURE.nanos(sendFailures++));
      fail("cannot send on the interface " + name + ": " + sockets.get(0).sendFailure());
    }
  }

  private void look() {
    try {
      transport
          .lookups()
          .execute(
              () -> {
                InterfaceState state = InterfaceState.read(name);
                loop.execute(() -> apply(state));
              });
    } catch (RejectedExecutionException e) {
      nextLook.setIn(LOOK_INTERVAL);
    }
  }

  private void apply(InterfaceState state) {
    if (closed || nextLook.isSet()) {
      return;
    }
    nextLook.setIn(LOOK_INTERVAL);
    NetworkInterface device = state.device();
    if (device == null) {
      fail(state.problem());
    } else if (openedIn == null || !state.keepsSocketsOf(openedIn)) {
      open(device, state);
    }
  }

  private void open(NetworkInterface device, InterfaceState state) {
    closeSockets();
    String failure = "it has no address of the groups' families";
    for (InetSocketAddress group : groups) {
      if (group.getAddress() instanceof Inet4Address
          ? state.reach().ipv4()
          : state.reach().ipv6()) {
        try {
          sockets.add(new GroupSocket(transport, loop, device, group, listener));
        } catch (IOException e) {
          failure = ErrorMessages.describe(e);
        }
      }
    }
    if (sockets.isEmpty()) {
      fail("cannot join the multicast groups on the interface " + name + ": " + failure);
      return;
    }
    openedIn = state;
    problem = "";
    listener.up(
        new Reach(
            sockets.stream().anyMatch(GroupSocket::isIpv4),
            sockets.stream().anyMatch(socket -> !socket.isIpv4()),
            state.reach().maxPayload()));
  }

  private void fail(String reason) {
    closeSockets();
    if (!reason.equals(problem)) {
      problem = reason;
      listener.down(reason);
    }
  }

  private void closeSockets() {
    sockets.forEach(GroupSocket::close);
    sockets.clear();
    openedIn = null;
  }
}

package io.llqgateway.internal.testkit;

import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.MulticastLink;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.TlsPeer;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/** One process on a {@link VirtualNet}. */
public final class VirtualHost implements Network {
  private static final int FIRST_EPHEMERAL_PORT = 10_000;

  private final VirtualNet net;
  private InetAddress address;
  private final VirtualTime.VirtualLoop loop;
  private final Set<IpEndpoint> udpPorts = new HashSet<>();
  private final Set<IpEndpoint> linkPorts = new HashSet<>();
  private final Set<IpEndpoint> streamPorts = new HashSet<>();
  final Set<VirtualStream> connections = new LinkedHashSet<>();

  /** The servers' ends of the connections that this host has made. */
  final List<VirtualStream> farEnds = new ArrayList<>();

  VirtualHost(VirtualNet net, InetAddress address) {
    this.net = net;
    this.address = address;
    this.loop = net.time.newLoop();
  }

  @Override
  public Loop loop() {
    return loop;
  }

  /** The sockets stay this host's, and end when it is killed. */
  @Override
  public Network on(Loop other) {
    return new Network() {
      @Override
      public Loop loop() {
        return other;
      }

      @Override
      public Network on(Loop third) {
        return VirtualHost.this.on(third);
      }

      @Override
      public DatagramLink openDatagram(InetSocketAddress peer, DatagramLink.Listener listener) {
        return VirtualHost.this.openDatagram(other, peer, listener);
      }

      @Override
      public MessageStream connect(
          InetSocketAddress peer, TlsPeer tls, MessageStream.Listener listener) {
        return VirtualHost.this.connect(peer, tls, listener);
      }

      @Override
      public void resolve(String host, Consumer<List<InetAddress>> callback) {
        VirtualHost.this.resolve(host, callback);
      }

      @Override
      public MulticastLink joinMulticast(
          String name, List<InetSocketAddress> groups, MulticastLink.Listener listener) {
        return VirtualHost.this.joinMulticast(name, groups, listener);
      }
    };
  }

  public IpEndpoint at(int port) {
    return IpEndpoint.of(address, port);
  }

  /**
   * Replaces the host's address. Ports that it serves move to the new one. Its outgoing sockets and
   * all its connections keep the old one, so they neither send nor receive unless that returns. As
   * {@link Network#connect} promises, outgoing connections are soon closed.
   */
  public void changeAddress(String newAddress) {
    address = IpLiterals.parse(newAddress);
    move(udpPorts, net.udp);
    move(streamPorts, net.streams);
    loop.schedule(
        ADDRESS_CHECK, () -> List.copyOf(connections).forEach(VirtualStream::checkAddress));
  }

  /**
   * Ends the far side of each connection that still has an old address, as the peer's TCP does in
   * time.
   */
  public void timeOutPeers() {
    farEnds.forEach(VirtualStream::timeOutIfStranded);
  }

  private <B> void move(Set<IpEndpoint> ports, Map<IpEndpoint, B> bindings) {
    for (IpEndpoint old : List.copyOf(ports)) {
      if (!linkPorts.contains(old)) {
        ports.remove(old);
        ports.add(at(old.port()));
        bindings.put(at(old.port()), bindings.remove(old));
      }
    }
  }

  boolean has(IpEndpoint local) {
    return local.equals(at(local.port()));
  }

  public void bindUdp(int port, BiConsumer<IpEndpoint, byte[]> receiver) {
    bindUdp(loop, port, receiver);
  }

  private void bindUdp(Loop reader, int port, BiConsumer<IpEndpoint, byte[]> receiver) {
    udpPorts.add(at(port));
    net.udp.put(at(port), new VirtualNet.UdpBinding(reader, receiver));
  }

  public void sendUdp(int fromPort, IpEndpoint to, byte[] message) {
    net.send(at(fromPort), to, message);
  }

  /** Listens for TLS with a certificate for this name, or for plain TCP if it is null. */
  public void listen(int port, String certificateName, VirtualNet.Acceptor acceptor) {
    streamPorts.add(at(port));
    net.streams.put(at(port), new VirtualNet.StreamBinding(this, certificateName, acceptor));
  }

  /** Sockets and connections that are open, so that a test can find leaks. */
  public int openSockets() {
    return udpPorts.size() + connections.size();
  }

  /** Closes every connection gracefully, as a process does that stops in order. */
  public void closeConnections() {
    List.copyOf(connections).forEach(VirtualStream::close);
  }

  /** Ends the process as kill -9 does: its ports close and its connections are reset. */
  public void kill() {
    loop.kill();
    udpPorts.forEach(net.udp::remove);
    streamPorts.forEach(net.streams::remove);
    udpPorts.clear();
    streamPorts.clear();
    List.copyOf(connections).forEach(VirtualStream::abort);
  }

  @Override
  public DatagramLink openDatagram(InetSocketAddress peer, DatagramLink.Listener listener) {
    return openDatagram(loop, peer, listener);
  }

  private DatagramLink openDatagram(
      Loop reader, InetSocketAddress peer, DatagramLink.Listener listener) {
    IpEndpoint local = freePort();
    IpEndpoint remote = IpEndpoint.of(peer);
    linkPorts.add(local);
    bindUdp(
        reader,
        local.port(),
        (from, message) -> {
          if (has(local) && from.equals(remote)) {
            listener.received(message);
          } else if (has(local) && listener.wantsOtherSenders()) {
            listener.receivedFromOther(from, message);
          }
        });
    return new DatagramLink() {
      private boolean closed;

      @Override
      public SourceAddress checkSourceAddress() {
        return has(local) ? SourceAddress.CURRENT : SourceAddress.GONE;
      }

      @Override
      public void send(byte[] message) {
        if (!closed && has(local)) {
          net.send(local, remote, message);
        }
      }

      @Override
      public void close() {
        if (!closed && udpPorts.remove(local)) {
          net.udp.remove(local);
          linkPorts.remove(local);
        }
        closed = true;
      }
    };
  }

  @Override
  public MessageStream connect(
      InetSocketAddress peer, TlsPeer tls, MessageStream.Listener listener) {
    return VirtualStream.connect(net, this, freePort(), IpEndpoint.of(peer), tls, listener);
  }

  @Override
  public void resolve(String host, Consumer<List<InetAddress>> callback) {
    InetAddress literal = IpLiterals.parse(host);
    loop.execute(
        () ->
            callback.accept(
                literal != null ? List.of(literal) : net.names.getOrDefault(host, List.of())));
  }

  @Override
  public MulticastLink joinMulticast(
      String name, List<InetSocketAddress> groups, MulticastLink.Listener listener) {
    return net.link(name).join(loop, at(groups.get(0).getPort()), listener);
  }

  private IpEndpoint freePort() {
    IpEndpoint candidate;
    do {
      candidate = at(net.time.random().nextInt(FIRST_EPHEMERAL_PORT, 0x10000));
    } while (net.udp.containsKey(candidate));
    return candidate;
  }
}

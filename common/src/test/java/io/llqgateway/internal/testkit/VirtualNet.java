package io.llqgateway.internal.testkit;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import java.net.InetAddress;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.LongSupplier;

/** Datagrams and connections between hosts in memory. By default nothing is lost or delayed. */
public final class VirtualNet {
  /** Decides what becomes of a datagram: one delay in nanoseconds for each copy that arrives. */
  public interface Weather {
    List<Long> fate(IpEndpoint from, IpEndpoint to, byte[] message);
  }

  /** Sees each datagram as it is sent, whatever becomes of it. */
  public interface Tap {
    void sent(IpEndpoint from, IpEndpoint to, byte[] message);
  }

  /** A TCP or TLS listener. */
  public interface Acceptor {
    MessageStream.Listener accept(MessageStream stream, IpEndpoint client);
  }

  record UdpBinding(Loop loop, BiConsumer<IpEndpoint, byte[]> receiver) {}

  record StreamBinding(VirtualHost host, String certificateName, Acceptor acceptor) {}

  public static final List<Long> LOST = List.of();
  public static final List<Long> AT_ONCE = List.of(0L);

  final VirtualTime time;
  final Map<IpEndpoint, UdpBinding> udp = new HashMap<>();
  final Map<IpEndpoint, StreamBinding> streams = new HashMap<>();
  final Map<String, List<InetAddress>> names = new HashMap<>();
  final Map<InetAddress, Integer> receiveBuffers = new HashMap<>();
  private final Map<String, VirtualLink> links = new HashMap<>();
  private final Set<IpEndpoint> isolated = new HashSet<>();
  private Weather weather = (from, to, message) -> AT_ONCE;
  private Tap tap = (from, to, message) -> {};
  private LongSupplier streamDelayNanos = () -> 0;

  public VirtualNet(VirtualTime time) {
    this.time = time;
  }

  public static IpEndpoint endpoint(String address, int port) {
    return IpEndpoint.of(IpLiterals.parse(address), port);
  }

  /** Starts a process, with a loop of its own, at this address. */
  public VirtualHost host(String address) {
    return new VirtualHost(this, IpLiterals.parse(address));
  }

  /** The multicast link that every host reaches by an interface of this name. */
  public VirtualLink link(String name) {
    return links.computeIfAbsent(name, absent -> new VirtualLink(time, name));
  }

  public void setWeather(Weather newWeather) {
    weather = newWeather;
  }

  public void setTap(Tap newTap) {
    tap = newTap;
  }

  /** How many unread bytes make new connections to or from this address unwritable for the peer. */
  public void setReceiveBuffer(String address, int bytes) {
    receiveBuffers.put(IpLiterals.parse(address), bytes);
  }

  public void setStreamDelay(LongSupplier nanos) {
    streamDelayNanos = nanos;
  }

  /** Sets what {@code Network.resolve} finds. */
  public void setAddresses(String host, String... addresses) {
    names.put(host, Arrays.stream(addresses).map(IpLiterals::parse).toList());
  }

  /** While an address is cut off, its datagrams are lost and its connections stall. */
  public void setIsolated(String address, boolean cutOff) {
    if (cutOff) {
      isolated.add(endpoint(address, 0));
    } else {
      isolated.remove(endpoint(address, 0));
    }
  }

  boolean canReach(IpEndpoint from, IpEndpoint to) {
    return isolated.isEmpty() || (!isIsolated(from) && !isIsolated(to));
  }

  private boolean isIsolated(IpEndpoint at) {
    return isolated.contains(new IpEndpoint(at.high(), at.low(), 0));
  }

  long streamDelayNanos() {
    return streamDelayNanos.getAsLong();
  }

  public void send(IpEndpoint from, IpEndpoint to, byte[] message) {
    tap.sent(from, to, message);
    for (long delay : canReach(from, to) ? weather.fate(from, to, message) : LOST) {
      time.after(
          delay,
          () -> {
            UdpBinding binding = udp.get(to);
            if (binding != null) {
              binding
                  .loop()
                  .execute(
                      () -> {
                        if (binding.equals(udp.get(to))) {
                          binding.receiver().accept(from, message.clone());
                        }
                      });
            }
          });
    }
  }
}

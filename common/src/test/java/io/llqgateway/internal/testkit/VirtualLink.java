package io.llqgateway.internal.testkit;

import io.llqgateway.client.Listener;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MulticastLink;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.BooleanSupplier;

/**
 * One multicast link in memory, with both address families. By default it is up and loses nothing.
 */
public final class VirtualLink {
  public static final int MAX_PAYLOAD = 1452;

  /** A packet that a host, and not a device, has sent. */
  @SuppressWarnings("ArrayRecordComponent") // Packets are never compared.
  public record Sent(Duration at, boolean ipv4, byte[] bytes) {
    public DnsMessage message() {
      try {
        return DnsMessage.parse(bytes);
      } catch (MalformedMessageException e) {
        throw new AssertionError(e);
      }
    }
  }

  private final VirtualTime time;
  private final String name;
  private final List<Member> members = new ArrayList<>();
  private final List<BiConsumer<IpEndpoint, byte[]>> devices = new ArrayList<>();
  private final List<Sent> sent = new ArrayList<>();
  private MulticastLink.Reach reach = new MulticastLink.Reach(true, true, MAX_PAYLOAD);
  private BooleanSupplier lost = () -> false;

  VirtualLink(VirtualTime time, String name) {
    this.time = time;
    this.name = name;
  }

  /** Is asked once for each receiver of each packet. */
  public void setLoss(BooleanSupplier isLost) {
    lost = isLost;
  }

  /** Brings the hosts' interfaces up or down. Devices still reach each other. */
  public void setUp(boolean up) {
    setReach(up ? new MulticastLink.Reach(true, true, MAX_PAYLOAD) : null);
  }

  public void setReach(MulticastLink.Reach newReach) {
    if (!Objects.equals(reach, newReach)) {
      reach = newReach;
      members.forEach(Member::reportState);
    }
  }

  public boolean isUp() {
    return reach != null;
  }

  public List<Sent> sent() {
    return sent;
  }

  /** The hosts that are in the groups. */
  public int members() {
    return members.size();
  }

  public void addDevice(BiConsumer<IpEndpoint, byte[]> receiver) {
    devices.add(receiver);
  }

  /** Sends in the family of the sender's address. */
  public void multicast(IpEndpoint from, byte[] message) {
    for (BiConsumer<IpEndpoint, byte[]> device : devices) {
      if (!lost.getAsBoolean()) {
        time.after(0, () -> device.accept(from, message));
      }
    }
    for (Member member : members) {
      if (carries(from.isIpv4()) && !lost.getAsBoolean()) {
        member.later(() -> member.listener.received(from, message.clone()));
      }
    }
  }

  /** The link-local IPv6 address of the host that has this IPv4 address. */
  public static IpEndpoint ipv6Of(IpEndpoint ipv4) {
    return new IpEndpoint(0xfe80L << 48, ipv4.low() & 0xffffffffL, ipv4.port());
  }

  MulticastLink join(Loop loop, IpEndpoint address, MulticastLink.Listener listener) {
    Member member = new Member(loop, address, listener);
    members.add(member);
    member.reportState();
    return member;
  }

  private boolean carries(boolean ipv4) {
    return reach != null && (ipv4 ? reach.ipv4() : reach.ipv6());
  }

  private final class Member implements MulticastLink {
    private final Loop loop;
    private final IpEndpoint address;
    private final Listener listener;

    Member(Loop loop, IpEndpoint address, Listener listener) {
      this.loop = loop;
      this.address = address;
      this.listener = listener;
    }

    @Override
    public void send(byte[] message) {
      for (IpEndpoint from : List.of(address, ipv6Of(address))) {
        if (carries(from.isIpv4())) {
          if (message.length > reach.maxPayload()
              || (Bytes.u16(message, Header.FLAGS_AT) & Header.QR) != 0) {
            throw new AssertionError("a querier sent a response, or more than the MTU");
          }
          sent.add(new Sent(time.elapsed(), from.isIpv4(), message));
          multicast(from, message);
        }
      }
    }

    @Override
    public void close() {
      members.remove(this);
    }

    void reportState() {
      Reach now = reach;
      later(
          now == null
              ? () -> listener.down("the interface " + name + " is down")
              : () -> listener.up(now));
    }

    void later(Runnable task) {
      loop.execute(
          () -> {
            if (members.contains(this)) {
              task.run();
            }
          });
    }
  }
}

package io.llqgateway.internal.transport.socket;

import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.netty.HostAddresses;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One address of a listen option, which the host may gain and lose at any time. It is bound when it
 * appears. Its sockets stay open while it is away, and work again when it returns, unless its
 * interface was made anew.
 */
public final class ListenAddress {
  private static final Logger LOG = LoggerFactory.getLogger(ListenAddress.class);

  /** A mistyped address looks like a late one, so the warning is repeated. */
  private static final long WARNING_GAP_NANOS = TimeUnit.MINUTES.toNanos(1);

  /** The sockets at the address. */
  public interface Binding {
    /** Binds all of them or none, and returns the port. */
    int bind(InetSocketAddress address) throws ListenException;

    void unbind();
  }

  private final String option;
  private final InetSocketAddress wanted;
  private final Binding binding;
  private volatile int port;
  private volatile boolean serving;
  private @Nullable InetSocketAddress bound;
  private @Nullable String warning;
  private long warnedNanos;
  private boolean stopped;

  private ListenAddress(String option, InetSocketAddress wanted, Binding binding) {
    this.option = option;
    this.wanted = wanted;
    this.binding = binding;
    port = wanted.getPort();
  }

  /** Binds the address if the host has it. Throws for a fault that waiting would not mend. */
  public static ListenAddress open(String option, InetSocketAddress wanted, Binding binding)
      throws ListenException {
    ListenAddress address = new ListenAddress(option, wanted, binding);
    InetAddress host = wanted.getAddress();
    if (host instanceof Inet6Address
        && host.isLinkLocalAddress()
        && IpLiterals.scopeOf(host).isEmpty()) {
      throw new ListenException(
          "cannot listen on "
              + address
              + ": a link-local address needs its interface, as in [fe80::1%eth0]:53");
    }
    address.bindIfPresent();
    return address;
  }

  /** Call it every few seconds, on no event loop. */
  public synchronized void follow() {
    if (stopped) {
      return;
    }
    try {
      bindIfPresent();
    } catch (ListenException e) {
      warn(String.valueOf(e.getMessage()));
    }
  }

  private void bindIfPresent() throws ListenException {
    InetSocketAddress present = present();
    if (present == null) {
      warn(
          lacksIpv6()
              ? "cannot listen on " + this + ": this machine had no IPv6 when the gateway started"
              : "waiting to listen on " + this + ": this machine has no such address");
      return;
    }
    if (bound != null && !IpLiterals.describe(bound).equals(IpLiterals.describe(present))) {
      binding.unbind();
      bound = null;
    }
    if (bound == null) {
      port = binding.bind(present);
      bound = new InetSocketAddress(present.getAddress(), port);
    }
    serving = true;
    if (warning != null) {
      warning = null;
      LOG.info("Listening on {}", this);
    }
  }

  /** The address with its interface's number, if the host has it now. */
  private @Nullable InetSocketAddress present() {
    try {
      InetSocketAddress indexed = HostAddresses.withInterfaceIndex(address());
      return lacksIpv6() || HostAddresses.isMissing(indexed.getAddress()) ? null : indexed;
    } catch (IOException e) {
      return null;
    }
  }

  private boolean lacksIpv6() {
    return wanted.getAddress() instanceof Inet6Address && !HostAddresses.hasIpv6();
  }

  private void warn(String text) {
    serving = false;
    long now = System.nanoTime();
    if (!text.equals(warning) || now - warnedNanos > WARNING_GAP_NANOS) {
      warning = text;
      warnedNanos = now;
      LOG.warn("{}", text);
    }
  }

  /** Whether it is bound, and the host had it at the last check. Any thread may call. */
  public boolean isServing() {
    return serving;
  }

  /** As it was written, but with the real port in place of 0 once it is bound. */
  public InetSocketAddress address() {
    return new InetSocketAddress(wanted.getAddress(), port);
  }

  /** Binds nothing from now on. The owner closes the sockets. */
  public synchronized void stopFollowing() {
    stopped = true;
  }

  @Override
  public String toString() {
    return IpLiterals.describe(address()) + " (" + option + ")";
  }
}

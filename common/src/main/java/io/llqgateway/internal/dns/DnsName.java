package io.llqgateway.internal.dns;

import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Name;

/** An absolute domain name. It keeps its spelling, and compares without ASCII case (RFC 4343). */
public final class DnsName {
  public static final int MAX_LENGTH = 255;
  static final int MAX_LABEL = 63;

  public static final DnsName ROOT = new DnsName(new byte[] {0});

  private final byte[] wire;
  private final int hash;

  /** Wraps a valid, uncompressed name without copying it. */
  DnsName(byte[] wire) {
    this.wire = wire;
    this.hash = NameHash.ignoringCase(wire);
  }

  /**
   * Reads a name as people type it: UTF-8, with or without the final dot, and with the escapes of
   * RFC 1035 §5.1.
   *
   * @throws IllegalArgumentException with the reason, if the text is no name
   */
  public static DnsName parse(String text) {
    return new DnsName(Presentation.parseName(text));
  }

  public static DnsName of(Name name) {
    return new DnsName(name.toWire());
  }

  public Name toDnsjava() {
    try {
      return new Name(wire);
    } catch (IOException e) {
      throw new IllegalStateException("a checked name was refused", e);
    }
  }

  /** The uncompressed wire form. It is shared: do not change it. */
  public byte[] wire() {
    return wire;
  }

  public int length() {
    return wire.length;
  }

  public boolean isRoot() {
    return wire.length == 1;
  }

  /** The number of labels, not counting the root. */
  public int labelCount() {
    int count = 0;
    for (int at = 0; wire[at] != 0; at += wire[at] + 1) {
      count++;
    }
    return count;
  }

  public boolean isWildcard() {
    return wire[0] == 1 && wire[1] == '*';
  }

  /** This name without its first label. The root is its own parent. */
  public DnsName parent() {
    return isRoot() ? this : new DnsName(Arrays.copyOfRange(wire, wire[0] + 1, wire.length));
  }

  /** This name with labels put before it, such as {@code _dns-llq._udp}. */
  public DnsName prepend(String labels) {
    return parse(isRoot() ? labels : labels + "." + this);
  }

  /** This name, which is under {@code from}, moved under {@code to}; null if that is too long. */
  public @Nullable DnsName moved(DnsName from, DnsName to) {
    int kept = wire.length - from.wire.length;
    if (kept + to.wire.length > MAX_LENGTH) {
      return null;
    }
    byte[] joined = Arrays.copyOf(wire, kept + to.wire.length);
    System.arraycopy(to.wire, 0, joined, kept, to.wire.length);
    return new DnsName(joined);
  }

  /** Whether this name is the zone's apex or lies below it. */
  public boolean isUnder(DnsName zone) {
    int at = 0;
    while (wire.length - at > zone.wire.length) {
      at += wire[at] + 1;
    }
    return zone.matches(wire, at, wire.length - at);
  }

  /** Whether the bytes spell this name, uncompressed and in any case. */
  public boolean matches(byte[] bytes, int offset, int length) {
    if (length != wire.length) {
      return false;
    }
    if (Arrays.equals(wire, 0, length, bytes, offset, offset + length)) {
      return true;
    }
    for (int i = 0; i < length; i++) {
      if (wire[i] != bytes[offset + i] && lower(wire[i]) != lower(bytes[offset + i])) {
        return false;
      }
    }
    return true;
  }

  public boolean isSpelledLike(DnsName other) {
    return Arrays.equals(wire, other.wire);
  }

  public DnsName toLowerCase() {
    byte[] lowered = wire;
    for (int i = 0; i < wire.length; i++) {
      if (lowered[i] != (byte) lower(wire[i])) {
        lowered = lowered == wire ? wire.clone() : lowered;
        lowered[i] = (byte) lower(wire[i]);
      }
    }
    return lowered == wire ? this : new DnsName(lowered);
  }

  // Length octets are below 'A', so they pass through unchanged.
  private static int lower(byte octet) {
    return octet >= 'A' && octet <= 'Z' ? octet + ('a' - 'A') : octet & 0xff;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof DnsName name
        && hash == name.hash
        && (wire == name.wire || matches(name.wire, 0, name.wire.length));
  }

  /** Differs between runs. Hash {@code toLowerCase().wire()} where processes must agree. */
  @Override
  public int hashCode() {
    return hash;
  }

  /** Readable, safe for logs and terminals, and accepted by {@link #parse}. */
  @Override
  public String toString() {
    return Presentation.name(wire);
  }
}

package io.llqgateway.internal.transport.udp;

import io.llqgateway.internal.io.IpEndpoint;
import io.netty.channel.epoll.LinuxSocket;
import io.netty.channel.unix.Buffer;
import io.netty.channel.unix.Errors;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Datagrams in one block of native memory, for one call of sendmmsg or recvmmsg. A batch is used
 * for sending or for receiving, and by one loop.
 *
 * <p>Packet {@code i} always points at iovec {@code i}, and every iovec lies within {@link #data}.
 * The kernel is given no other address, and both buffers live as long as the batch.
 */
final class DatagramBatch {
  private static final int IOVEC_BYTES = 16;

  // Constants from Linux's headers.
  private static final int EMSGSIZE = 90;
  private static final int IPPROTO_IP = 0;
  private static final int IP_MTU_DISCOVER = 10;
  private static final int IP_PMTUDISC_WANT = 1;
  private static final int IP_PMTUDISC_DO = 2;

  private final Object[] packets;
  private final ByteBuffer iovecs;
  private final ByteBuffer data;
  private final long dataAddress;
  private final int slotBytes;

  // Packets from first to end have yet to be sent. After a receive, end is how many came.
  private int first;
  private int end;
  private int usedBytes;

  DatagramBatch(int slots, int bytes) {
    iovecs = ByteBuffer.allocateDirect(slots * IOVEC_BYTES).order(ByteOrder.nativeOrder());
    data = ByteBuffer.allocateDirect(bytes);
    dataAddress = Buffer.memoryAddress(data);
    slotBytes = bytes / slots;
    packets = NativePackets.newArray(slots);
    for (int i = 0; i < slots; i++) {
      NativePackets.prepare(packets[i], Buffer.memoryAddress(iovecs) + (long) i * IOVEC_BYTES);
      setIovec(i, i * slotBytes, slotBytes);
    }
  }

  private void setIovec(int slot, int offset, int length) {
    iovecs
        .putLong(slot * IOVEC_BYTES, dataAddress + offset)
        .putLong(slot * IOVEC_BYTES + Long.BYTES, length);
  }

  boolean hasRoomFor(int length) {
    return end < packets.length && usedBytes + length <= data.capacity();
  }

  void add(IpEndpoint to, int scope, byte[] message, int length) {
    data.put(usedBytes, message, 0, length);
    setIovec(end, usedBytes, length);
    NativePackets.setRecipient(packets[end++], to, scope);
    usedBytes += length;
  }

  /** Returns false if the kernel had no room for some, which are then kept for the next call. */
  boolean send(LinuxSocket socket, boolean ipv6) {
    while (first < end) {
      int sent = NativePackets.send(socket.intValue(), ipv6, packets, first, end - first);
      if (sent == -EMSGSIZE && !ipv6) {
        forbidFragments(socket, false);
        sent = NativePackets.send(socket.intValue(), false, packets, first, 1);
        forbidFragments(socket, true);
      }
      if (sent == Errors.ERRNO_EAGAIN_NEGATIVE) {
        return false;
      }
      // Any other error is about the first packet alone, such as a client without a route.
      first += Math.max(1, sent);
    }
    first = 0;
    end = 0;
    usedBytes = 0;
    return true;
  }

  /**
   * An IPv4 datagram that may not be fragmented needs no ID, which is costly to make (RFC 6864
   * §4.1). {@link #send} allows fragments again for a datagram that turns out to be too large for
   * its path.
   */
  static void forbidFragments(LinuxSocket socket, boolean forbidden) {
    try {
      socket.setIntOpt(IPPROTO_IP, IP_MTU_DISCOVER, forbidden ? IP_PMTUDISC_DO : IP_PMTUDISC_WANT);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Returns how many datagrams were waiting, up to the size of the batch. */
  int receive(int socket, boolean ipv6) {
    for (int i = 0; i < end; i++) {
      NativePackets.rearm(packets[i]);
    }
    end = Math.max(0, NativePackets.receive(socket, ipv6, packets));
    return end;
  }

  IpEndpoint sender(int slot) {
    return NativePackets.sender(packets[slot]);
  }

  /** Copies a received datagram, and returns its length. */
  int copy(int slot, byte[] into) {
    int length = NativePackets.receivedLength(packets[slot]);
    data.get(slot * slotBytes, into, 0, length);
    return length;
  }
}

package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.dns.Edns;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Any number of loopback clients on a few sockets. IP_PKTINFO gives each datagram its client's
 * source address, and tells for which address one arrived. That needs no descriptor for each
 * client, and lets one system call move a batch. The sockets are bound to the loopback device.
 */
final class SharedSockets implements ClientDatagrams {
  /** Several, so that their buffers add up. */
  private static final int SOCKETS = 32;

  private static final int BATCH = 64;
  private static final int AF_INET = 2;
  private static final int SOCK_DGRAM_CLOEXEC = 0x80002;
  private static final int SOL_IP = 0;
  private static final int IP_PKTINFO = 8;
  private static final int SOL_SOCKET = 1;
  private static final int SO_RCVBUF = 8;
  private static final int SO_BINDTODEVICE = 25;
  private static final int SO_MEMINFO = 55;
  private static final int MEMINFO_DROPS = 8;
  private static final int MSG_DONTWAIT = 0x40;
  private static final short POLLIN = 1;
  private static final int POLLFD_BYTES = 8;
  private static final int POLLFD_EVENTS_AT = 4;
  private static final int POLLFD_RESULT_AT = 6;

  private final List<Integer> sockets = new ArrayList<>();
  private final ByteBuffer pollSet = nativeMemory(SOCKETS * POLLFD_BYTES);
  private final long pollSetAddress = Libc.addressOf(pollSet);
  private final byte[] message = new byte[Edns.SAFE_PAYLOAD];
  private final int clients;
  private final Batch in;
  private final Batch out;
  private int queued;
  private int queuedOn;

  private SharedSockets(InetSocketAddress server, int clients) {
    this.clients = clients;
    in = new Batch(server);
    out = new Batch(server);
  }

  /** Returns null if the kernel refuses, as those before 5.7 do for an ordinary user. */
  static @Nullable SharedSockets open(InetSocketAddress server, int clients) {
    SharedSockets shared = new SharedSockets(server, clients);
    try {
      for (int i = 0; i < SOCKETS; i++) {
        shared.addSocket();
      }
      return shared;
    } catch (IOException e) {
      shared.close();
      return null;
    }
  }

  private void addSocket() throws IOException {
    int socket = Libc.checked("socket", Libc.socket(AF_INET, SOCK_DGRAM_CLOEXEC, 0));
    int at = sockets.size() * POLLFD_BYTES;
    sockets.add(socket);
    pollSet.putInt(at, socket).putShort(at + POLLFD_EVENTS_AT, POLLIN);
    setOption(socket, SOL_SOCKET, SO_BINDTODEVICE, "lo\0".getBytes(StandardCharsets.US_ASCII));
    setOption(socket, SOL_SOCKET, SO_RCVBUF, nativeInt(BUFFER_BYTES));
    setOption(socket, SOL_IP, IP_PKTINFO, nativeInt(1));
  }

  private static void setOption(int socket, int level, int name, byte[] value) throws IOException {
    Libc.checked("setsockopt", Libc.setsockopt(socket, level, name, value, value.length));
  }

  private static byte[] nativeInt(int value) {
    return ByteBuffer.allocate(4).order(ByteOrder.nativeOrder()).putInt(value).array();
  }

  private static ByteBuffer nativeMemory(int bytes) {
    return ByteBuffer.allocateDirect(bytes).order(ByteOrder.nativeOrder());
  }

  @Override
  public void send(int client, byte[] datagram) throws IOException {
    // Consecutive clients share a socket, as a server tends to serve them one after the other.
    int socket = sockets.get(client / BATCH % SOCKETS);
    if (queued == BATCH || socket != queuedOn) {
      flush();
    }
    queuedOn = socket;
    out.put(queued++, ClientAddresses.FIRST + client, datagram);
  }

  private void flush() throws IOException {
    for (int sent = 0; sent < queued; ) {
      sent += Libc.checked("sendmmsg", Libc.sendmmsg(queuedOn, out.header(sent), queued - sent, 0));
    }
    queued = 0;
  }

  @Override
  public boolean poll(Receiver receiver) throws IOException {
    boolean any = Libc.poll(pollSetAddress, SOCKETS, 0) > 0;
    for (int i = 0; any && i < SOCKETS; i++) {
      if (pollSet.getShort(i * POLLFD_BYTES + POLLFD_RESULT_AT) != 0) {
        int count = Libc.recvmmsg(sockets.get(i), in.header(0), BATCH, MSG_DONTWAIT, 0);
        for (int slot = 0; slot < count; slot++) {
          int client = in.destination(slot) - ClientAddresses.FIRST;
          if (client >= 0 && client < clients) {
            receiver.received(client, message, in.get(slot, message));
          }
        }
      }
    }
    flush();
    return any;
  }

  @Override
  public long overflows() {
    long drops = 0;
    for (int socket : sockets) {
      int[] info = new int[MEMINFO_DROPS + 1];
      Libc.getsockopt(
          socket, SOL_SOCKET, SO_MEMINFO, info, new int[] {info.length * Integer.BYTES});
      drops += info[MEMINFO_DROPS];
    }
    return drops;
  }

  @Override
  public void close() {
    sockets.forEach(Libc::close);
    sockets.clear();
  }

  /** An array of {@code struct mmsghdr}, followed by a slot for all that each one points to. */
  private static final class Batch {
    private static final int HEADER_BYTES = 64;
    private static final int HEADER_RECEIVED_AT = 56;
    private static final int NAME_BYTES = 16;
    private static final int CONTROL_BYTES = 32;
    private static final int CONTROL_USED_BYTES = 28;

    // Within a slot: sockaddr_in, iovec, cmsghdr with in_pktinfo, payload.
    private static final int IOVEC_AT = 16;
    private static final int LENGTH_AT = 24;
    private static final int CONTROL_AT = 32;
    private static final int SOURCE_AT = 52;
    private static final int DESTINATION_AT = 56;
    private static final int PAYLOAD_AT = 64;
    private static final int SLOT_BYTES = PAYLOAD_AT + Edns.SAFE_PAYLOAD;

    private final ByteBuffer memory = nativeMemory(BATCH * (HEADER_BYTES + SLOT_BYTES));
    private final ByteBuffer bigEndian = memory.duplicate().order(ByteOrder.BIG_ENDIAN);
    private final long address = Libc.addressOf(memory);

    Batch(InetSocketAddress server) {
      for (int i = 0; i < BATCH; i++) {
        int slot = slot(i);
        memory.position(i * HEADER_BYTES);
        memory.putLong(address + slot).putLong(NAME_BYTES);
        memory.putLong(address + slot + IOVEC_AT).putLong(1);
        memory.putLong(address + slot + CONTROL_AT).putLong(CONTROL_BYTES);
        memory.putShort(slot, (short) AF_INET);
        bigEndian
            .position(slot + 2)
            .putShort((short) server.getPort())
            .put(server.getAddress().getAddress());
        memory
            .position(slot + IOVEC_AT)
            .putLong(address + slot + PAYLOAD_AT)
            .putLong(Edns.SAFE_PAYLOAD);
        memory.putLong(CONTROL_USED_BYTES).putInt(SOL_IP).putInt(IP_PKTINFO);
      }
    }

    private static int slot(int index) {
      return BATCH * HEADER_BYTES + index * SLOT_BYTES;
    }

    long header(int index) {
      return address + (long) index * HEADER_BYTES;
    }

    void put(int index, int source, byte[] datagram) {
      bigEndian.putInt(slot(index) + SOURCE_AT, source);
      memory
          .putLong(slot(index) + LENGTH_AT, datagram.length)
          .put(slot(index) + PAYLOAD_AT, datagram);
    }

    int destination(int index) {
      return bigEndian.getInt(slot(index) + DESTINATION_AT);
    }

    int get(int index, byte[] into) {
      int length = memory.getInt(index * HEADER_BYTES + HEADER_RECEIVED_AT);
      memory.get(slot(index) + PAYLOAD_AT, into, 0, length);
      return length;
    }
  }
}

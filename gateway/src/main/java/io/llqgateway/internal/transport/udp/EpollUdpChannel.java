package io.llqgateway.internal.transport.udp;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.transport.socket.KernelLimits;
import io.llqgateway.internal.transport.socket.Sockets;
import io.netty.channel.IoEvent;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.epoll.LinuxSocket;
import io.netty.channel.unix.FileDescriptor;
import io.netty.util.concurrent.FastThreadLocal;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;

/**
 * A UDP socket on Netty's epoll loop without a channel or a pipeline, so that a datagram needs no
 * buffer, packet or address object of its own.
 *
 * <p>It waits either to read or, while the kernel's send buffer is full, to write. It does not read
 * while it cannot write, as the replies would be dropped.
 *
 * <p>While datagrams come several at a time, it reads on a timer instead. Batches then grow, and
 * neither side pays for waking this thread for each datagram. A lone request is never delayed.
 */
final class EpollUdpChannel implements UdpChannel, EpollIoHandle {
  private static final int BUSY_DATAGRAMS = 3;
  private static final long BUSY_READ_INTERVAL_NANOS = 100_000;
  private static final int QUEUE_SLOTS = 4 * SEND_BATCH;
  private static final int QUEUE_BYTES = 96 * 1024;

  /** A loop handles each batch before it reads the next, so its sockets can share one. */
  private static final FastThreadLocal<DatagramBatch> INCOMING =
      new FastThreadLocal<>() {
        @Override
        protected DatagramBatch initialValue() {
          return new DatagramBatch(RECEIVE_BATCH, RECEIVE_BATCH * SLOT_BYTES);
        }
      };

  private final UdpSocket owner;
  private final LinuxSocket socket;
  private final boolean ipv6;
  private final int scope;
  private final int bufferBytes;
  private final IoRegistration registration;
  private final DatagramBatch outgoing = new DatagramBatch(QUEUE_SLOTS, QUEUE_BYTES);
  private final byte[] request = new byte[SLOT_BYTES];
  private final Runnable timedRead = this::timedRead;
  private boolean reading;
  private boolean readingOnTimer;
  private volatile boolean blocked;

  EpollUdpChannel(InetSocketAddress address, int scope, UdpSocket owner) throws IOException {
    this.owner = owner;
    this.scope = scope;
    ipv6 = address.getAddress() instanceof Inet6Address;
    socket = LinuxSocket.newSocketDgram(ipv6);
    try {
      socket.setReusePort(true);
      socket.setReceiveBufferSize(KernelLimits.UDP_BUFFER_BYTES);
      socket.setSendBufferSize(KernelLimits.UDP_BUFFER_BYTES);
      // Linux reports twice what it granted.
      bufferBytes = Math.min(socket.getReceiveBufferSize(), socket.getSendBufferSize()) / 2;
      if (!ipv6) {
        DatagramBatch.forbidFragments(socket, true);
      }
      socket.bind(address);
      Future<IoRegistration> registered =
          ((IoEventLoop) owner.loop().eventLoop()).register(this).awaitUninterruptibly();
      if (!registered.isSuccess()) {
        throw new IOException(registered.cause());
      }
      registration = registered.getNow();
    } catch (IOException e) {
      socket.close();
      throw e;
    }
  }

  @Override
  public FileDescriptor fd() {
    return socket;
  }

  @Override
  public void handle(IoRegistration unused, IoEvent event) {
    if (blocked) {
      flush();
    } else if (reading && !readingOnTimer) {
      read();
    }
  }

  private void read() {
    DatagramBatch incoming = INCOMING.get();
    int count = RECEIVE_BATCH;
    int total = 0;
    for (; count == RECEIVE_BATCH && total < READS_PER_TURN && !blocked; total += count) {
      count = incoming.receive(socket.intValue(), ipv6);
      for (int i = 0; i < count; i++) {
        owner.received(incoming.sender(i), request, incoming.copy(i, request));
      }
      owner.flush();
    }
    boolean busy = total >= BUSY_DATAGRAMS && count < RECEIVE_BATCH;
    if (busy) {
      owner.loop().schedule(BUSY_READ_INTERVAL_NANOS, timedRead);
    }
    if (busy != readingOnTimer) {
      readingOnTimer = busy;
      updateInterest();
    }
  }

  private void timedRead() {
    if (socket.isOpen()) {
      read();
    }
  }

  @Override
  public boolean queue(IpEndpoint to, byte[] message, int length) {
    if (!outgoing.hasRoomFor(length)) {
      flush();
    }
    if (!outgoing.hasRoomFor(length)) {
      return false;
    }
    outgoing.add(to, scope, message, length);
    return true;
  }

  @Override
  public void flush() {
    if (!socket.isOpen()) {
      return;
    }
    boolean sentAll = outgoing.send(socket, ipv6);
    if (sentAll == blocked) {
      blocked = !sentAll;
      updateInterest();
      if (sentAll) {
        owner.reportWritable();
      }
    }
  }

  private void updateInterest() {
    if (registration.isValid()) {
      registration.submit(
          blocked
              ? EpollIoOps.EPOLLOUT
              : reading && !readingOnTimer ? EpollIoOps.EPOLLIN : EpollIoOps.EPOLLERR);
    }
  }

  @Override
  public boolean isWritable() {
    return !blocked;
  }

  @Override
  public int bufferBytes() {
    return bufferBytes;
  }

  @Override
  public void startReading() {
    owner
        .loop()
        .execute(
            () -> {
              reading = true;
              updateInterest();
            });
  }

  /** Netty also calls this, on the loop, when the loop shuts down. */
  @Override
  public void close() {
    var loop = owner.loop().eventLoop();
    if (loop.inEventLoop()) {
      closeOnLoop();
    } else if (!loop.isShuttingDown()) {
      loop.submit(this::closeOnLoop).awaitUninterruptibly(Sockets.CLOSE_MILLIS);
    }
  }

  private void closeOnLoop() {
    flush();
    registration.cancel();
    try {
      socket.close();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}

package io.llqgateway.internal.io.netty;

import io.llqgateway.client.Listener;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.io.DatagramLink;
import io.netty.channel.ChannelException;
import io.netty.channel.IoEvent;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.epoll.LinuxSocket;
import io.netty.channel.unix.Errors;
import io.netty.channel.unix.FileDescriptor;
import io.netty.util.concurrent.FastThreadLocal;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A connected UDP socket on Netty's epoll loop without a channel or a pipeline, which would cost
 * more than the few queries that it carries. If it could not be opened, each send tries again.
 */
final class EpollDatagrams implements DatagramLink {
  private static final Logger LOG = LoggerFactory.getLogger(EpollDatagrams.class);
  private static final int READS_PER_TURN = 64;

  /** The replies to a larger burst might not fit into the default receive buffer. */
  private static final int SMALL_BURST = 32;

  private static final int RECEIVE_BUFFER_BYTES = 1 << 20;

  private static final FastThreadLocal<ByteBuffer> BUFFER =
      new FastThreadLocal<>() {
        @Override
        protected ByteBuffer initialValue() {
          return ByteBuffer.allocateDirect(Header.MAX_MESSAGE_LENGTH);
        }
      };

  private final NettyLoop loop;
  private final InetSocketAddress peer;
  private final Listener listener;

  /** They leave together at the end of the turn, so that the peer is woken once. */
  private final List<byte[]> unsent = new ArrayList<>();

  private @Nullable Handle handle;
  private boolean closed;

  EpollDatagrams(NettyLoop loop, InetSocketAddress peer, Listener listener) {
    this.loop = loop;
    this.peer = peer;
    this.listener = listener;
    open();
  }

  private void open() {
    try {
      handle = new Handle();
    } catch (IOException | ChannelException e) {
      report(e);
    }
  }

  @Override
  public void send(byte[] message) {
    if (!closed && handle == null) {
      open();
    }
    if (!closed && handle != null) {
      unsent.add(message);
      if (unsent.size() == 1) {
        loop.execute(this::flush);
      }
    }
  }

  private void flush() {
    try {
      if (handle != null && !unsent.isEmpty()) {
        handle.sendAll();
      }
    } catch (IOException e) {
      report(e);
    } finally {
      unsent.clear();
    }
  }

  @Override
  public void close() {
    closed = true;
    if (handle != null) {
      handle.close();
    }
  }

  private void report(Exception cause) {
    boolean refused =
        cause instanceof Errors.NativeIoException fault
            && fault.expectedErr() == Errors.ERROR_ECONNREFUSED_NEGATIVE;
    String reason = ErrorMessages.describe(refused ? new PortUnreachableException() : cause);
    loop.execute(
        () -> {
          if (!closed) {
            listener.failed(reason);
          }
        });
  }

  private final class Handle implements EpollIoHandle {
    private final LinuxSocket socket;
    private final IoRegistration registration;

    Handle() throws IOException {
      InetSocketAddress recipient = HostAddresses.withInterfaceIndex(peer);
      socket = LinuxSocket.newSocketDgram(recipient.getAddress() instanceof Inet6Address);
      try {
        // This binds a random port, and the kernel then gives the socket nothing from other
        // senders.
        socket.connect(recipient);
        Future<IoRegistration> registered = ((IoEventLoop) loop.eventLoop()).register(this);
        if (!registered.isSuccess()) {
          throw new IOException(registered.cause());
        }
        registration = registered.getNow();
        registration.submit(EpollIoOps.EPOLLIN);
      } catch (IOException | RuntimeException e) {
        socket.close();
        throw e;
      }
    }

    @Override
    public FileDescriptor fd() {
      return socket;
    }

    /** A datagram for which the kernel has no room is lost. */
    void sendAll() throws IOException {
      if (unsent.size() > SMALL_BURST) {
        socket.setReceiveBufferSize(RECEIVE_BUFFER_BYTES);
      }
      ByteBuffer buffer = BUFFER.get();
      for (byte[] message : unsent) {
        socket.send(buffer.put(0, message), 0, message.length);
      }
    }

    @Override
    public void handle(IoRegistration unused, IoEvent event) {
      ByteBuffer buffer = BUFFER.get();
      try {
        for (int reads = 0; reads < READS_PER_TURN && !closed; reads++) {
          int length = socket.recv(buffer, 0, buffer.capacity());
          if (length <= 0) {
            return;
          }
          byte[] message = new byte[length];
          buffer.get(0, message);
          listener.received(message);
        }
      } catch (IOException e) {
        report(e);
      } catch (RuntimeException e) {
        LOG.error("A datagram from {} could not be handled", peer, e);
      }
    }

    /** Netty also calls this when the loop shuts down. */
    @Override
    public void close() {
      closed = true;
      flush();
      handle = null;
      registration.cancel();
      try {
        socket.close();
      } catch (IOException e) {
        LOG.debug("A socket could not be closed: {}", ErrorMessages.describe(e));
      }
    }
  }
}

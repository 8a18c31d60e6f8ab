package io.llqgateway.internal.testkit;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.TlsPeer;
import java.util.ArrayDeque;
import java.util.Objects;
import java.util.concurrent.TimeUnit;

/**
 * One end of a connection in memory: ordered, delayed, and unwritable when the peer does not read.
 */
final class VirtualStream implements MessageStream {
  private static final int BUFFER_BYTES = 64 * 1024;
  private static final long RETRANSMIT_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final byte[] FIN = new byte[0];

  private final VirtualNet net;
  private final VirtualHost host;
  private final IpEndpoint local;
  private final ArrayDeque<byte[]> incoming = new ArrayDeque<>();
  private final int bufferBytes;
  private Listener listener;
  private VirtualStream peer;
  private int unreadBytes;
  private boolean reading = true;
  private boolean deliveryDue;
  private boolean closed;
  private boolean outgoing;

  private VirtualStream(VirtualNet net, VirtualHost host, IpEndpoint local) {
    this.net = net;
    this.host = host;
    this.local = local;
    bufferBytes = net.receiveBuffers.getOrDefault(local.address(), BUFFER_BYTES);
    host.connections.add(this);
  }

  static VirtualStream connect(
      VirtualNet net,
      VirtualHost host,
      IpEndpoint from,
      IpEndpoint to,
      TlsPeer tls,
      Listener listener) {
    VirtualStream client = new VirtualStream(net, host, from);
    client.listener = listener;
    client.outgoing = true;
    host.loop()
        .schedule(
            net.canReach(from, to) ? net.streamDelayNanos() : 5 * RETRANSMIT_NANOS,
            () -> client.open(to, tls));
    return client;
  }

  private void open(IpEndpoint to, TlsPeer tls) {
    VirtualNet.StreamBinding binding = net.streams.get(to);
    if (closed) {
      return;
    }
    if (binding == null || !host.has(local) || !net.canReach(local, to)) {
      end("connection refused or timed out");
    } else if (!Objects.equals(tls == null ? null : tls.name(), binding.certificateName())) {
      end(TlsPeer.UNTRUSTED + ": it is for " + binding.certificateName());
    } else {
      peer = new VirtualStream(net, binding.host(), to);
      peer.peer = this;
      host.farEnds.add(peer);
      peer.listener = binding.acceptor().accept(peer, local);
      listener.opened();
    }
  }

  @Override
  public void send(byte[] message) {
    if (!closed) {
      peer.enqueue(message.clone());
    }
  }

  private void enqueue(byte[] message) {
    incoming.add(message);
    unreadBytes += message.length;
    deliverAfter(net.streamDelayNanos());
  }

  private void deliverAfter(long delayNanos) {
    if (!deliveryDue) {
      deliveryDue = true;
      host.loop().schedule(delayNanos, this::deliver);
    }
  }

  private void deliver() {
    deliveryDue = false;
    if (!closed && !reachesPeer()) {
      deliverAfter(RETRANSMIT_NANOS);
      return;
    }
    boolean wasFull = !peer.isWritable();
    while (reading && !closed && !incoming.isEmpty()) {
      byte[] message = incoming.poll();
      unreadBytes -= message.length;
      if (message == FIN) {
        end("closed by the peer");
      } else {
        listener.received(message);
      }
      if (wasFull && peer.isWritable()) {
        wasFull = false;
        peer.host.loop().execute(peer::reportWritable);
      }
    }
  }

  void checkAddress() {
    if (outgoing && !host.has(local)) {
      end(Network.ADDRESS_GONE);
    }
  }

  void timeOutIfStranded() {
    if (!peer.host.has(peer.local)) {
      end("timed out");
    }
  }

  private boolean reachesPeer() {
    return host.has(local) && peer.host.has(peer.local) && net.canReach(local, peer.local);
  }

  private void reportWritable() {
    if (!closed) {
      listener.writable();
    }
  }

  @Override
  public boolean isWritable() {
    return !closed && peer != null && peer.unreadBytes < peer.bufferBytes;
  }

  @Override
  public void setReading(boolean newReading) {
    reading = newReading;
    if (reading && peer != null) {
      deliverAfter(0);
    }
  }

  @Override
  public void close() {
    if (!closed && peer != null) {
      peer.enqueue(FIN);
    }
    end("closed");
  }

  @Override
  public void abort() {
    if (!closed && peer != null) {
      net.time.after(net.streamDelayNanos(), peer::reset);
    }
    end("aborted");
  }

  private void reset() {
    if (closed || reachesPeer()) {
      end("reset by the peer");
    } else {
      net.time.after(RETRANSMIT_NANOS, this::reset);
    }
  }

  private void end(String reason) {
    if (!closed) {
      closed = true;
      host.connections.remove(this);
      host.loop().execute(() -> listener.closed(reason));
    }
  }
}

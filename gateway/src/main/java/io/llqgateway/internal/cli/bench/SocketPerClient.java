package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.dns.Edns;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import org.jspecify.annotations.Nullable;

/** A socket for each client. It works with any server, up to the descriptor limit. */
final class SocketPerClient implements ClientDatagrams {
  private final InetSocketAddress server;
  private final Selector selector;
  private final @Nullable DatagramChannel[] channels;
  private final byte[] message = new byte[Edns.SAFE_PAYLOAD];

  SocketPerClient(InetSocketAddress server, int clients) throws IOException {
    this.server = server;
    selector = Selector.open();
    channels = new DatagramChannel[clients];
  }

  @Override
  public void send(int client, byte[] datagram) throws IOException {
    DatagramChannel channel = channels[client];
    (channel == null ? open(client) : channel).send(ByteBuffer.wrap(datagram), server);
  }

  private DatagramChannel open(int client) throws IOException {
    try {
      DatagramChannel channel = DatagramChannel.open();
      channels[client] = channel;
      channel.bind(ClientAddresses.local(server, client)).configureBlocking(false);
      channel.register(selector, SelectionKey.OP_READ, client);
      return channel;
    } catch (IOException e) {
      throw new IOException("no socket for client " + (client + 1) + ": " + e.getMessage(), e);
    }
  }

  @Override
  public boolean poll(Receiver receiver) throws IOException {
    boolean any = selector.selectNow() > 0;
    for (SelectionKey key : selector.selectedKeys()) {
      ByteBuffer buffer = ByteBuffer.wrap(message);
      if (((DatagramChannel) key.channel()).receive(buffer) != null) {
        receiver.received((Integer) key.attachment(), message, buffer.position());
      }
    }
    selector.selectedKeys().clear();
    return any;
  }

  @Override
  public long overflows() {
    return 0;
  }

  @Override
  public void close() throws IOException {
    selector.close();
    for (DatagramChannel channel : channels) {
      if (channel != null) {
        channel.close();
      }
    }
  }
}

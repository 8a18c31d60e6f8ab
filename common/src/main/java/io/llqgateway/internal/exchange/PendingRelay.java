package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.Network;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One message that is passed on unchanged. Its ID cannot be changed, so it shares no socket, and it
 * may be an update, so it is never sent twice.
 */
final class PendingRelay extends PendingRequest<byte[]>
    implements DatagramLink.Listener, MessageStream.Listener {
  private final byte[] request;
  private final boolean overStream;
  private @Nullable DatagramLink link;
  private @Nullable MessageStream stream;

  PendingRelay(
      Network network,
      DnsServer server,
      byte[] request,
      boolean overStream,
      DnsExchange.Callback<byte[]> callback,
      Consumer<PendingRequest<?>> onEnd) {
    super(network, server, callback, onEnd);
    this.request = request;
    this.overStream = overStream || server.tls() != null;
  }

  @Override
  void start() {
    if (overStream) {
      stream = network.connect(server.address(), server.tls(), this);
    } else {
      link = network.openDatagram(server.address(), this);
      link.send(request);
    }
  }

  @Override
  public void opened() {
    if (stream != null) {
      stream.send(request);
    }
  }

  @Override
  public void received(byte[] message) {
    if (isResponseWithId(message, Bytes.u16(request, Header.ID_AT))) {
      succeed(message);
    }
  }

  @Override
  public void closed(String reason) {
    failed(reason);
  }

  @Override
  void release() {
    if (link != null) {
      link.close();
    }
    if (stream != null) {
      stream.close();
      stream = null;
    }
  }
}

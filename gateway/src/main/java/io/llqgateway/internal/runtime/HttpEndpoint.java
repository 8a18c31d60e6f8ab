package io.llqgateway.internal.runtime;

import io.llqgateway.internal.admin.http.GatewayView;
import io.llqgateway.internal.admin.http.HttpListener;
import io.llqgateway.internal.admin.http.Metrics;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.transport.socket.BindPlan;
import io.llqgateway.internal.transport.socket.ListenAddress;
import io.llqgateway.internal.transport.socket.ListenException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The address of {@code --http-listen}, with its listener while that is bound. */
final class HttpEndpoint implements AutoCloseable {
  private final Binding binding;
  private final ListenAddress address;

  HttpEndpoint(HostPort where, Metrics metrics, GatewayView gateway) throws ListenException {
    binding = new Binding(metrics, gateway);
    address =
        ListenAddress.open(
            Options.HTTP_LISTEN.name(), BindPlan.of(List.of(where)).addresses().get(0), binding);
  }

  ListenAddress address() {
    return address;
  }

  @Override
  public void close() {
    address.stopFollowing();
    binding.unbind();
  }

  private static final class Binding implements ListenAddress.Binding {
    private final Metrics metrics;
    private final GatewayView gateway;
    private @Nullable HttpListener listener;

    Binding(Metrics metrics, GatewayView gateway) {
      this.metrics = metrics;
      this.gateway = gateway;
    }

    @Override
    public int bind(InetSocketAddress address) throws ListenException {
      try {
        listener = HttpListener.start(address, metrics, gateway);
        return listener.address().getPort();
      } catch (IOException e) {
        throw ListenException.of(e);
      }
    }

    @Override
    public void unbind() {
      if (listener != null) {
        listener.close();
        listener = null;
      }
    }
  }
}

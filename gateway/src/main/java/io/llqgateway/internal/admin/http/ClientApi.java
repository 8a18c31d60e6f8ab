package io.llqgateway.internal.admin.http;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.server.clients.ClientDirectory;
import io.llqgateway.internal.server.fanout.SubscriberStatus;
import io.netty.handler.codec.http.HttpResponseStatus;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** The documents that hold clients' addresses. Only the HTTP thread may call. */
final class ClientApi {
  /**
   * Finding the busiest clients reads every subscription, so all readers share the result this
   * long.
   */
  private static final Duration BUSIEST_LIFETIME = Duration.ofSeconds(2);

  private final GatewayView gateway;
  private @Nullable CompletableFuture<HttpReply> busiest;
  private long busiestNanos;

  ClientApi(GatewayView gateway) {
    this.gateway = gateway;
  }

  CompletableFuture<HttpReply> busiest() {
    if (busiest == null
        || (busiest.isDone() && gateway.nowNanos() - busiestNanos > BUSIEST_LIFETIME.toNanos())) {
      busiestNanos = gateway.nowNanos();
      busiest =
          gateway
              .clients()
              .busiest()
              .handleAsync(
                  (clients, fault) -> fault == null ? busiestDocument(clients) : busy(fault));
    }
    return busiest;
  }

  /** Throws {@link IllegalArgumentException} with the reason. */
  CompletableFuture<HttpReply> subscribers(Parameters parameters) {
    parameters.allowOnly("name", "type", "class", "client", "limit");
    String client = parameters.text("client", "").strip();
    return gateway
        .clients()
        .subscribers(
            question(parameters),
            client.isEmpty() ? null : Cidr.parse(client),
            parameters.number("limit", 50, 1000))
        .handleAsync(
            (listing, fault) -> fault == null ? subscribersDocument(listing) : busy(fault));
  }

  private static @Nullable Question question(Parameters parameters) {
    String name = parameters.text("name", "");
    String type = parameters.text("type", "");
    if (name.isEmpty() != type.isEmpty()) {
      throw new IllegalArgumentException("give both name and type, or neither");
    }
    int dnsClass = DClass.value(parameters.text("class", "IN"));
    if (dnsClass < 0) {
      throw new IllegalArgumentException("class must be one such as IN");
    }
    if (name.isEmpty()) {
      return null;
    }
    if (Type.value(type) < 0) {
      throw new IllegalArgumentException("type must be one such as PTR");
    }
    return new Question(DnsName.parse(name), Type.value(type), dnsClass);
  }

  private static HttpReply busy(Throwable fault) {
    if (fault.getCause() instanceof RejectedExecutionException rejection) {
      return HttpReply.text(
          HttpResponseStatus.SERVICE_UNAVAILABLE, String.valueOf(rejection.getMessage()));
    }
    throw new CompletionException(fault);
  }

  private static HttpReply busiestDocument(List<ClientDirectory.BusyClient> clients) {
    return JsonApi.document(
        json -> {
          json.writeArrayFieldStart("clients");
          for (ClientDirectory.BusyClient client : clients) {
            json.writeStartObject();
            json.writeStringField("address", client.address().host());
            json.writeNumberField("subscriptions", client.subscriptions());
            json.writeNumberField("requests", client.requests());
            json.writeEndObject();
          }
          json.writeEndArray();
        });
  }

  private static HttpReply subscribersDocument(ClientDirectory.Listing listing) {
    return JsonApi.document(
        json -> {
          json.writeNumberField("matched", listing.matched());
          json.writeArrayFieldStart("subscribers");
          for (SubscriberStatus subscriber : listing.subscribers()) {
            json.writeStartObject();
            json.writeStringField("address", subscriber.client().host());
            json.writeNumberField("port", subscriber.client().port());
            JsonApi.writeQuestion(json, subscriber.question());
            json.writeStringField("protocol", subscriber.protocol());
            json.writeStringField("transport", subscriber.transport());
            json.writeStringField("state", subscriber.state().name().toLowerCase(Locale.ROOT));
            json.writeNumberField("recordCount", subscriber.records());
            json.writeEndObject();
          }
          json.writeEndArray();
        });
  }
}

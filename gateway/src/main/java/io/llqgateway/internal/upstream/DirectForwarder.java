package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Sends ordinary queries from one serving loop, where that needs no state of the core loop. */
public interface DirectForwarder {
  /** Null if only the core loop can forward the question. */
  @Nullable Route route(Question question);

  /** The servers for one question. */
  interface Route {
    /**
     * Does as {@link UpstreamRequests#forward}.
     *
     * @param ended runs first on this loop, whatever the outcome
     * @param takeHere is offered the reply on this loop, if that is sure to be current
     * @param onCore gets on the core loop each outcome that was not taken
     */
    void forward(
        DnsMessage query,
        Runnable ended,
        Predicate<DnsMessage> takeHere,
        DnsExchange.Callback<UpstreamReply> onCore);
  }
}

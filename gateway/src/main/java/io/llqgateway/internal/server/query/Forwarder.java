package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.upstream.UpstreamReply;
import io.llqgateway.internal.upstream.UpstreamRequests;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;

/**
 * Passes the requests that need an upstream from every serving loop to the core loop, and merges
 * identical queries there. A request is counted from before it is queued for the core loop until
 * its reply runs on the serving loop, so one limit bounds both queues and the requests in flight.
 */
public final class Forwarder {
  static final int MAX_PENDING = 10_000;

  /** How long a client waits for an upstream when there is a stale answer (RFC 8767 §5). */
  static final Duration STALE_AFTER = Duration.ofMillis(1800);

  /** For this long after a failure, a stale answer is given without asking again. */
  static final Duration RECHECK_AFTER = Duration.ofSeconds(5);

  private static final int MAX_FAILURES = 4096;

  private final Loop core;
  private final GatewayContext gateway;
  private final UpstreamRequests upstreams;
  private final AnswerStore store;
  private final AtomicInteger pending = new AtomicInteger();
  private final Map<AnswerKey, Flight> flights = new HashMap<>();
  private final ExpiringMap<AnswerKey, Boolean> recentFailures;
  private final Counter forwards;

  private record Waiter(Consumer<EncodedResponse> reply, long joinedAtVersion) {}

  public Forwarder(
      Loop coreLoop, GatewayContext gateway, UpstreamRequests upstreams, AnswerStore store) {
    this.core = coreLoop;
    this.gateway = gateway;
    this.upstreams = upstreams;
    this.store = store;
    recentFailures = new ExpiringMap<>(coreLoop, MAX_FAILURES, RECHECK_AFTER);
    forwards =
        Counter.builder("llq.gateway.forwards")
            .description("Ordinary queries sent upstream, after merging")
            .register(gateway.meters());
    Gauge.builder("llq.gateway.forwards.pending", pending, AtomicInteger::get)
        .description("Clients' requests that are waiting for an upstream")
        .register(gateway.meters());
  }

  /** Reserves room for one call of the methods below, or returns false. Any loop may call them. */
  boolean reserve() {
    return pending.getAndUpdate(count -> Math.min(MAX_PENDING, count + 1)) < MAX_PENDING;
  }

  void resolve(AnswerKey key, Loop caller, Consumer<EncodedResponse> reply) {
    Consumer<EncodedResponse> back = returning(caller, reply);
    core.execute(() -> join(key, back, store.version()));
  }

  /** The reply is empty if no upstream answered. */
  void relay(
      DnsMessage request,
      byte[] bytes,
      boolean overStream,
      Loop caller,
      Consumer<Optional<byte[]>> reply) {
    Consumer<Optional<byte[]>> back = returning(caller, reply);
    DnsExchange.Callback<byte[]> callback =
        Callbacks.of(
            response -> {
              int rcode = Bytes.u16(response, Header.FLAGS_AT) & Header.RCODE_MASK;
              if (request.opcode() == Opcode.UPDATE && rcode == Rcode.NOERROR) {
                request.authority().forEach(update -> store.evict(update.name()));
              }
              back.accept(Optional.of(response));
            },
            reason -> back.accept(Optional.empty()));
    DnsName name = request.questions().get(0).name();
    core.execute(() -> upstreams.relay(name, bytes, overStream, callback));
  }

  /** The reply is empty unless the NOTIFY is an upstream's. */
  void notified(
      IpEndpoint from,
      DnsMessage notify,
      byte[] bytes,
      Loop caller,
      Consumer<Optional<byte[]>> reply) {
    Consumer<Optional<byte[]>> back = returning(caller, reply);
    core.execute(() -> back.accept(Optional.ofNullable(upstreams.notified(from, notify, bytes))));
  }

  private <T> Consumer<T> returning(Loop caller, Consumer<T> reply) {
    return outcome ->
        caller.execute(
            () -> {
              pending.decrementAndGet();
              reply.accept(outcome);
            });
  }

  private void join(AnswerKey key, Consumer<EncodedResponse> reply, long version) {
    EncodedResponse known = store.find(key);
    Flight flight = flights.get(key);
    if (known == null && (recentFailures.contains(key) || (flight != null && flight.overdue))) {
      known = store.findStale(key);
    }
    if (known != null) {
      reply.accept(known);
      return;
    }
    if (flight == null || store.hasChangedSince(key.question().name(), flight.askedAtVersion)) {
      flight = new Flight(key);
      flights.put(key, flight);
      forwards.increment();
      // RD and AD are always set, so that one reply serves every client.
      int flags = Header.RD | Header.AD | (key.checkingDisabled() ? Header.CD : 0);
      Edns edns = new Edns(Edns.SAFE_PAYLOAD, 0, 0, key.dnssecOk(), List.of());
      upstreams.forward(DnsMessage.of(0, flags, key.question(), edns), flight);
    }
    flight.waiters.add(new Waiter(reply, version));
  }

  /** One upstream query in flight, with the clients that wait for it. */
  private final class Flight implements DnsExchange.Callback<UpstreamReply> {
    final AnswerKey key;
    final long askedAtVersion = store.version();
    final List<Waiter> waiters = new ArrayList<>(1);
    final Cancellable staleTimer = core.schedule(STALE_AFTER, this::answerStale);
    boolean overdue;

    Flight(AnswerKey key) {
      this.key = key;
    }

    @Override
    public void answered(UpstreamReply forwarded) {
      DnsMessage reply = forwarded.message();
      int rcode = reply.rcode();
      if (rcode != Rcode.NOERROR && rcode != Rcode.NXDOMAIN) {
        boolean aboutTheQuestion =
            rcode == Rcode.REFUSED || rcode == Rcode.NOTIMP || rcode == Rcode.YXDOMAIN;
        EdnsOption error = reply.option(EdnsOption.EXTENDED_ERROR);
        fail(
            aboutTheQuestion ? rcode : Rcode.SERVFAIL,
            error != null
                ? error
                : ExtendedError.OTHER.saying("upstream said " + Rcode.string(rcode)));
        return;
      }
      finish();
      AnswerStore.Accepted accepted = store.accept(key, reply, askedAtVersion);
      for (Waiter waiter : waiters) {
        // Only the reply shows an alias's target. Clients that joined after the target may have
        // changed need a new query.
        if (accepted.overtaken() && waiter.joinedAtVersion() > askedAtVersion) {
          join(key, waiter.reply(), waiter.joinedAtVersion());
        } else {
          waiter.reply().accept(accepted.answer());
        }
      }
    }

    @Override
    public void failed(String reason) {
      fail(Rcode.SERVFAIL, ExtendedError.NO_REACHABLE_AUTHORITY.saying(""));
    }

    private void fail(int rcode, EdnsOption error) {
      finish();
      recentFailures.put(key, true);
      answerStale();
      EncodedResponse failure = EncodedResponse.error(List.of(key.question()), rcode, error);
      for (Waiter waiter : waiters) {
        gateway.rejections().refused(RejectionReason.UPSTREAM_UNAVAILABLE);
        waiter.reply().accept(failure);
      }
    }

    private void answerStale() {
      overdue = true;
      EncodedResponse current = store.find(key);
      EncodedResponse known = current != null ? current : store.findStale(key);
      if (known != null) {
        waiters.forEach(waiter -> waiter.reply().accept(known));
        waiters.clear();
      }
    }

    private void finish() {
      staleTimer.cancel();
      flights.remove(key, this);
      recentFailures.remove(key);
    }
  }
}

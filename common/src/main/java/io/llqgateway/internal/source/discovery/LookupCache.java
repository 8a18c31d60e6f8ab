package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import org.xbill.DNS.Rcode;

/** Asks the resolver, merges identical lookups, and keeps replies for their TTLs. */
final class LookupCache {
  static final int MAX_ENTRIES = 4096;

  private static final int MAX_REPLY_BYTES = 4096;
  private static final Duration MAX_TTL = Duration.ofHours(1);
  private static final int MAX_IN_FLIGHT = 128;
  private static final Edns EDNS = Edns.of(Edns.SAFE_PAYLOAD, List.of());

  private final Loop loop;
  private final Resolver resolver;
  private final ExpiringMap<Question, DnsMessage> replies;
  private final Map<Question, Set<DnsExchange.Callback<DnsMessage>>> waiting = new HashMap<>();
  private final Set<Question> queued = new LinkedHashSet<>();
  private final Map<Question, Cancellable> inFlight = new HashMap<>();

  LookupCache(Loop loop, Resolver resolver) {
    this.loop = loop;
    this.resolver = resolver;
    replies = new ExpiringMap<>(loop, MAX_ENTRIES, MAX_TTL);
  }

  Cancellable ask(Question question, DnsExchange.Callback<DnsMessage> callback) {
    DnsMessage cached = replies.get(question);
    if (cached != null) {
      return loop.schedule(0, () -> callback.answered(cached));
    }
    Set<DnsExchange.Callback<DnsMessage>> callbacks =
        waiting.computeIfAbsent(question, key -> new LinkedHashSet<>());
    callbacks.add(callback);
    if (!inFlight.containsKey(question)) {
      queued.add(question);
      send();
    }
    return () -> {
      if (callbacks.remove(callback)
          && callbacks.isEmpty()
          && waiting.remove(question, callbacks)) {
        queued.remove(question);
        Objects.requireNonNullElse(inFlight.remove(question), Cancellable.NONE).cancel();
        send();
      }
    };
  }

  private void send() {
    while (!queued.isEmpty() && inFlight.size() < MAX_IN_FLIGHT) {
      Question question = queued.iterator().next();
      queued.remove(question);
      inFlight.put(
          question,
          resolver.query(
              DnsMessage.of(0, Header.RD, question, EDNS),
              Callbacks.of(
                  reply -> {
                    keep(question, reply);
                    end(question, callback -> callback.answered(reply));
                  },
                  reason -> end(question, callback -> callback.failed(reason)))));
    }
  }

  private void end(Question question, Consumer<DnsExchange.Callback<DnsMessage>> outcome) {
    inFlight.remove(question);
    Set<DnsExchange.Callback<DnsMessage>> callbacks = waiting.remove(question);
    // One callback may cancel another.
    while (callbacks != null && !callbacks.isEmpty()) {
      DnsExchange.Callback<DnsMessage> next = callbacks.iterator().next();
      callbacks.remove(next);
      outcome.accept(next);
    }
    send();
  }

  private void keep(Question question, DnsMessage reply) {
    List<DnsRecord> records = new ArrayList<>(reply.answers());
    records.addAll(reply.authority());
    records.addAll(reply.additional());
    int ttl = records.stream().mapToInt(LookupCache::ttl).min().orElse(0);
    if (ttl > 0
        && (reply.rcode() == Rcode.NOERROR || reply.rcode() == Rcode.NXDOMAIN)
        && records.stream().mapToInt(DnsRecord::length).sum() <= MAX_REPLY_BYTES) {
      replies.put(question, reply, Duration.ofSeconds(ttl));
    }
  }

  private static int ttl(DnsRecord record) {
    return Soa.isSoa(record) ? Soa.negativeTtl(record) : record.ttl();
  }
}
